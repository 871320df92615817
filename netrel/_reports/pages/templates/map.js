{
  const REACH = 14; // pixels within which the pointer finds a part
  const MOST_ZOOM = 64;
  const panel = document.getElementById("maps");
  const readout = document.getElementById("readout");
  const hint = readout.textContent;
  const maps = [...panel.querySelectorAll(".map")];
  const rows = [...document.querySelectorAll("tr[data-links]")];
  const { places, ...texts } = JSON.parse(document.getElementById("parts-of-map").textContent);
  const [left, top, width, height] = maps[0].getAttribute("viewBox").split(" ").map(Number);
  const paths = [];
  for (const line of maps[0].querySelectorAll("[data-link]")) {
    paths[line.dataset.link] = line.getAttribute("points").split(" ").map((x) => x.split(",").map(Number));
  }

  const view = { x: left, y: top, zoom: 1 };
  // A choice is {links, nodes, words}, with `row` if a table's row made it.
  let chosen = null;

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const toScreen = () => panel.querySelector("figure:not(.behind) .map").getScreenCTM();
  const placeOf = (x, y) => new DOMPoint(x, y).matrixTransform(toScreen().inverse());
  const positions = (text) => text.split(" ").filter(Boolean).map(Number);
  const middleOf = (path) => {
    const [one, other] = [path[(path.length - 1) >> 1], path[path.length >> 1]];
    return [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
  };

  function shape(kind, attributes) {
    const element = document.createElementNS(maps[0].namespaceURI, kind);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  // A link too short to be seen gets a ring, as a node does.
  function mark(group, choice) {
    const pixel = 1 / toScreen().a;
    const ring = ([cx, cy]) => shape("circle", { cx, cy, r: 11 * pixel });
    const isShort = (path) => Math.hypot(path[0][0] - path.at(-1)[0], path[0][1] - path.at(-1)[1]) < 20 * pixel;
    const lines = (choice?.links ?? []).map((link) => paths[link]);
    for (const map of maps) {
      map.querySelector(group).replaceChildren(
        ...lines.map((path) => shape("polyline", { points: path.join(" ") })),
        ...lines.filter(isShort).map(middleOf).map(ring),
        ...(choice?.nodes ?? []).map((node) => ring(places[node])),
      );
    }
  }

  function point(choice) {
    mark(".pointed", choice);
    const [name, ...figures] = (choice ?? chosen)?.words ?? [];
    const title = Object.assign(document.createElement("strong"), { textContent: name });
    readout.replaceChildren(...(name === undefined ? [hint] : [title, ["", ...figures].join(" · ")]));
  }

  function choose(choice) {
    chosen = choice;
    panel.classList.toggle("has-choice", choice !== null);
    const holds = (row) => ["links", "nodes"].some((x) => positions(row.dataset[x]).includes(choice[x][0]));
    for (const row of rows) {
      row.classList.toggle("is-chosen", choice !== null && (choice.row ? choice.row === row : holds(row)));
    }
    mark(".chosen", choice);
    point(null);
  }

  function distanceTo(path, { x, y }) {
    let least = Infinity;
    for (let at = 1; at < path.length; at++) {
      const [[ax, ay], [bx, by]] = [path[at - 1], path[at]];
      const [dx, dy] = [bx - ax, by - ay];
      const share = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(ax + share * dx - x, ay + share * dy - y));
    }
    return least;
  }

  // A link is never farther than its ends, so a node wins within a third of that link's length.
  function partAt(event) {
    const place = placeOf(event.clientX, event.clientY);
    const reach = REACH / toScreen().a;
    const nearest = (distances) => distances.reduce((best, x, at) => (x < best[0] ? [x, at] : best), [reach, -1]);
    const [toNode, node] = nearest(places.map(([x, y]) => Math.hypot(x - place.x, y - place.y)));
    const [toLink, link] = nearest(paths.map((path) => distanceTo(path, place)));
    const [start, middle] = link < 0 ? [] : [paths[link][0], middleOf(paths[link])];
    const third = link < 0 ? reach : Math.hypot(start[0] - middle[0], start[1] - middle[1]) / 1.5;
    if (node >= 0 && toNode <= toLink + Math.min(third, reach / 2)) {
      return { links: [], nodes: [node], words: texts.nodes[node] };
    }
    return link < 0 ? null : { links: [link], nodes: [], words: texts.links[link] };
  }

  function choiceOf(row) {
    const titles = row.closest("table").tHead.rows[0].cells;
    const words = [...row.cells].map((cell, at) => (at ? `${titles[at].textContent}: ` : "") + cell.textContent);
    return { links: positions(row.dataset.links), nodes: positions(row.dataset.nodes), words, row };
  }

  function look(x, y, zoom) {
    view.zoom = zoom;
    view.x = clamp(x, left, left + width - width / zoom);
    view.y = clamp(y, top, top + height - height / zoom);
    panel.classList.toggle("is-zoomed", zoom > 1);
    for (const map of maps) {
      map.setAttribute("viewBox", `${view.x} ${view.y} ${width / zoom} ${height / zoom}`);
      map.style.setProperty("--shrink", 1 / zoom);
    }
    mark(".chosen", chosen);
    mark(".pointed", null);
  }

  function zoomAbout({ x, y }, factor) {
    const zoom = clamp(view.zoom * factor, 1, MOST_ZOOM);
    look(x - ((x - view.x) * view.zoom) / zoom, y - ((y - view.y) * view.zoom) / zoom, zoom);
  }

  // Centre on what is chosen, at the closest zoom up to this one that shows it all.
  function reveal(zoom) {
    const corners = [...chosen.links.flatMap((x) => paths[x]), ...chosen.nodes.map((x) => places[x])];
    const [xs, ys] = [0, 1].map((axis) => corners.map((x) => x[axis]).sort((a, b) => a - b));
    const room = Math.min(width / (xs.at(-1) - xs[0]), height / (ys.at(-1) - ys[0]));
    zoom = clamp(Math.min(zoom, 0.9 * room), 1, MOST_ZOOM);
    look((xs[0] + xs.at(-1) - width / zoom) / 2, (ys[0] + ys.at(-1) - height / zoom) / 2, zoom);
  }

  function showLayer(name) {
    for (const each of panel.querySelectorAll("[data-layer]")) {
      if (each.matches("figure")) each.classList.toggle("behind", each.dataset.layer !== name);
      else each.setAttribute("aria-pressed", each.dataset.layer === name);
    }
  }

  const pressed = new Map();
  let travel = 0;

  function drag(event) {
    const [before, now] = [pressed.get(event.pointerId), [event.clientX, event.clientY]];
    const other = [...pressed.values()].find((each) => each !== before);
    pressed.set(event.pointerId, now);
    travel += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (other) {
      const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      zoomAbout(placeOf(...other), gap(now) / gap(before));
    } else if (view.zoom > 1) {
      const [from, to] = [placeOf(...before), placeOf(...now)];
      look(view.x + from.x - to.x, view.y + from.y - to.y, view.zoom);
    }
  }

  for (const map of maps) {
    map.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      map.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, [event.clientX, event.clientY]);
      travel = 0;
    });
    map.addEventListener("pointermove", (event) => (pressed.has(event.pointerId) ? drag(event) : point(partAt(event))));
    map.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
    map.addEventListener("pointerleave", () => point(null));
    map.addEventListener("click", (event) => travel < 6 && choose(partAt(event)));
    map.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && view.zoom === 1) return;
      event.preventDefault();
      zoomAbout(placeOf(event.clientX, event.clientY), 2 ** clamp(-event.deltaY / 100, -0.5, 0.5));
    }, { passive: false });
  }

  for (const button of panel.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      const { layer, zoom } = button.dataset;
      if (layer) showLayer(layer);
      else if (chosen) reveal(view.zoom * zoom);
      else zoomAbout({ x: view.x + width / view.zoom / 2, y: view.y + height / view.zoom / 2 }, Number(zoom));
    });
  }

  for (const row of rows) {
    row.addEventListener("pointerenter", (event) => event.pointerType === "mouse" && point(choiceOf(row)));
    row.addEventListener("pointerleave", () => point(null));
    row.addEventListener("click", () => {
      showLayer(row.closest("#loads") ? "loads" : "parts");
      choose(chosen?.row === row ? null : choiceOf(row));
      if (chosen) reveal(view.zoom);
    });
  }
  document.addEventListener("keydown", (event) => event.key === "Escape" && choose(null));
}
