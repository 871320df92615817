"use strict";
for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const rows = [...body.rows];
  const headers = [...table.tHead.rows[0].cells];
  const names = new Intl.Collator("en", { numeric: true });
  const folded = Number(table.dataset.folded) || rows.length;
  const more = Object.assign(document.createElement("button"), { className: "more" });
  let isOpen = false;

  const fold = () => {
    [...body.rows].forEach((row, at) => (row.hidden = !isOpen && at >= folded));
    more.textContent = isOpen ? "Show fewer" : `and ${rows.length - folded} more`;
  };

  // Numbers fall and names rise at first. Cells without a number stay last either way.
  const sort = (header, column) => {
    const isNumber = header.classList.contains("number");
    const before = header.getAttribute("aria-sort");
    const sign = (before ? before === "ascending" : isNumber) ? -1 : 1;
    const order = (one, other) => {
      if (!isNumber) return sign * names.compare(one.textContent, other.textContent);
      const [x, y] = [Number(one.dataset.key), Number(other.dataset.key)];
      return isNaN(x) - isNaN(y) || sign * (x - y) || 0;
    };
    for (const each of headers) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    for (const row of [...rows].sort((a, b) => order(a.cells[column], b.cells[column]))) {
      body.append(row);
    }
    fold();
  };

  headers.forEach((header, column) => header.addEventListener("click", () => sort(header, column)));
  if (rows.length > folded) {
    more.addEventListener("click", () => {
      isOpen = !isOpen;
      fold();
    });
    table.parentElement.after(more);
    fold();
  }
}
