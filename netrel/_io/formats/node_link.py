"""JSON with a list or a map of links: that of networkx and D3, or one with any other keys."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from netrel._common.values import flag, node_name
from netrel._io import names
from netrel._io.formats.json_text import Record, name_of
from netrel._io.options import ReadOptions
from netrel._io.quantities import vocabulary
from netrel._io.source import GraphBuilder, Source
from netrel._io.tables.choice import is_traffic
from netrel._io.text import shown
from netrel.errors import suggestion

_USUAL = ("links", "edges")
_NODES = ("nodes", "node", "vertices", "buses", "bus", "sites", "junctions", "routers", "stations")
_WRAPPERS = ("data", "properties", "attributes", "attrs", "metadata")
_PAIRS = ("nodes", "ends", "endpoints", "between", "vertices")
_DEEPEST = 6  # how far down lists are looked for
_SAMPLE = 200  # records whose keys stand for those of all


class _Listing(NamedTuple):
    """A list or a map of records."""

    key: str
    members: Any
    holder: Record  # the object that it is in

    def records(self, most: int | None = None) -> list[Record]:
        if isinstance(self.members, list):
            return [_record(member) for member in self.members[:most]]
        keys = list(self.members)[:most]
        return [{"id": key} | _record(self.members[key]) for key in keys]

    def keys(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(self.records(_SAMPLE))))


def read_node_link(document: Any, file: str, settings: ReadOptions) -> Source:
    graph = GraphBuilder(file, "node-link JSON")
    found = list(_listings("", document, {}))
    chosen = _link_listings(document, found, graph, settings)
    links: list[Record] = []
    ends: list[Any] = []
    for listing in chosen:
        graph.check_limit(len(links) + len(listing.members), "links")
        keys = end_keys(listing.keys(), settings)
        if keys is None and listing.members:
            raise graph.error(None, _no_ends(listing, settings))
        records = listing.records()
        ends += [link.pop(key, None) for link in records for key in keys or ()]
        links += records
    holder = chosen[0].holder
    nodes, ids, end_names = _nodes(holder, ends, graph)
    for name, node in zip(ids, nodes, strict=True):
        graph.node(name, node)
    for at, link in enumerate(links):
        graph.link(end_names[2 * at], end_names[2 * at + 1], link)
    source = graph.finish()
    if "nodes" not in holder:
        source.notes += names.doubts(source.nodes, file)
    source.notes += _skipped(found, chosen[0], file) if settings.sheet is None else []
    if [listing.key for listing in chosen] not in (["links"], ["edges"], [""]):
        source.layout["links in"] = ", ".join(listing.key for listing in chosen)
    scopes = [holder, *([document, document.get("options")] if isinstance(document, dict) else [])]
    said = [x["directed"] for x in scopes if isinstance(x, dict) and x.get("directed") is not None]
    if not said:
        source.directed = None
    elif flag(said[0], f"{file}: 'directed'"):
        source.direct_all()
    return source


def end_keys(keys: list[str], settings: ReadOptions) -> tuple[str, str] | None:
    """Return the two keys that the options name, or else the two that are named like ends."""
    if settings.from_column is not None and settings.to_column is not None:
        first, second = (_key_for(x, keys) for x in (settings.from_column, settings.to_column))
        return (first, second) if first and second and first != second else None
    if "source" in keys and "target" in keys:
        return "source", "target"
    pairs = vocabulary.end_pairs(keys)
    return (keys[pairs[0].first], keys[pairs[0].second]) if len(pairs) == 1 else None


def _key_for(name: str, keys: list[str]) -> str | None:
    """Return the one key that an option names, or None.

    A key of an inner object goes by its path, as in source.node, or by its last part.
    """
    wanted = vocabulary.key(name)
    found = [key for key in keys if key == name]
    found = found or [key for key in keys if vocabulary.key(key) == wanted]
    found = found or [key for key in keys if vocabulary.key(key.rpartition(".")[2]) == wanted]
    return found[0] if len(found) == 1 else None


def _no_ends(listing: _Listing, settings: ReadOptions) -> str:
    keys = ", ".join(map(shown, listing.keys()[:20]))
    lack = ", not those that were given" if settings.from_column else ""
    return (
        f"the items of {shown(listing.key or 'its list')} have the keys {keys or 'none'}{lack}; "
        "name the ends of the links with --from-column and --to-column"
    )


def _record(member: Any) -> Record:
    """Return a link or a node as one flat object."""
    if isinstance(member, list):  # as in ["a", "b", 0.1] and ["a", "b", {"q": 0.1}]
        keys = chain(("source", "target"), (f"column{at + 1}" for at in range(2, len(member))))
        pairs = zip(keys, member, strict=False)
        member = {"data" if x is member[-1] and type(x) is dict else key: x for key, x in pairs}
    if not isinstance(member, dict):
        return {}
    kinds = set(map(type, member.values()))
    if dict not in kinds and list not in kinds:
        return dict(member)
    flat = dict(member)
    for key, value in member.items():
        if key in _PAIRS and isinstance(value, list) and len(value) == 2 and "source" not in member:
            flat["source"], flat["target"] = flat.pop(key)
        elif isinstance(value, dict):
            if "id" not in value or key in _WRAPPERS:
                del flat[key]
            for inner, each in value.items():
                flat.setdefault(inner if key in _WRAPPERS else f"{key}.{inner}", each)
    return flat


def _listings(key: str, value: Any, holder: Record, depth: int = 0) -> Iterator[_Listing]:
    if not isinstance(value, dict | list) or depth > _DEEPEST:
        return
    members = list(value.values()) if isinstance(value, dict) else value
    is_named = key.lower() in _USUAL or (not depth and isinstance(value, list))
    kinds = dict | list if is_named else dict
    if (members or is_named) and all(isinstance(member, kinds) for member in members[:_SAMPLE]):
        yield _Listing(key, value, holder)
    if len(members) <= _SAMPLE and isinstance(value, dict):
        for inner, member in value.items():
            yield from _listings(inner, member, value, depth + 1)
    elif len(members) <= _SAMPLE and key.lower() not in (*_USUAL, *_NODES):
        for member in members:
            if isinstance(member, dict):
                for inner, each in member.items():
                    yield from _listings(inner, each, member, depth + 2)


def _link_listings(
    document: Any, found: list[_Listing], graph: GraphBuilder, settings: ReadOptions
) -> list[_Listing]:
    if settings.sheet is not None:
        return [_named(key.strip(), found, graph) for key in settings.sheet.split(",")]
    usual = [x for x in found if x.holder is document and x.key in _USUAL]
    if len(filled := [x for x in usual if x.members]) == 1:
        return filled
    fitting = filled or [x for x in found if end_keys(x.keys(), settings)]
    fitting = [x for x in fitting if not is_traffic(x.key)] or usual[:1]
    # What is named as links outranks the object around it, whose keys may fit by chance.
    fitting = [x for x in fitting if x.key] or fitting
    if len(keys := [x.key for x in fitting]) > 1:
        if len(set(keys)) < len(keys):
            raise graph.error(None, "it holds several networks; keep one in a file")
        raise graph.error(
            None,
            f"{', '.join(map(shown, keys[:10]))} may each hold links; have one list named, or "
            f"several with commas between, as in --sheet {shown(','.join(keys[:2]))}",
        )
    others = [x for x in found if x.key.lower() not in _NODES and not is_traffic(x.key)]
    if not fitting and not others:
        raise graph.error(None, "it has no list of links; add one named 'links'")
    return fitting or [max(others, key=lambda x: (x.key.lower() in _USUAL, len(x.members)))]


def _skipped(found: list[_Listing], chosen: _Listing, file: str) -> list[str]:
    """Note a list beside the links, such as one of transformers, whose items have ends too."""
    for other in found:
        is_beside = other.holder is chosen.holder and other is not chosen
        may_be_links = is_beside and other.key.lower() not in _NODES and not is_traffic(other.key)
        if may_be_links and end_keys(other.keys(), ReadOptions()):
            return [
                f"{file}: {shown(other.key)} may hold links too, but was skipped; name all the "
                f"lists of links, as in --sheet {shown(f'{chosen.key},{other.key}')}"
            ]
    return []


def _named(key: str, found: list[_Listing], graph: GraphBuilder) -> _Listing:
    for listing in found:
        if listing.key.casefold() == key.casefold():
            return listing
    hint = suggestion(key, (x.key for x in found)) or "; leave out --sheet"
    raise graph.error(None, f"it has no list {shown(key)}{hint}")


def _nodes(
    holder: Record, ends: list[Any], graph: GraphBuilder
) -> tuple[list[Record], list[str | None], list[str | None]]:
    """Return the nodes, their names and those of the ends. D3's ends are positions in `nodes`."""
    end_names = list(map(name_of, ends))
    wanted = {node_name(name) for name in set(end_names) if name is not None}
    key = next((key for own in _NODES for key in holder if key.lower() == own), "")
    members = holder.get(key)
    if isinstance(members, dict):
        nodes = [{"key": name} | _record(node) for name, node in members.items()]
    elif isinstance(members, list):
        nodes = [_record(node) if isinstance(node, dict) else {"id": node} for node in members]
    elif key == "nodes":
        raise graph.error(None, "'nodes' must be a list")
    else:
        implied = {node_name(name): None for name in end_names if name is not None}
        return [{}] * len(implied), list(implied), end_names
    present = list(dict.fromkeys(chain.from_iterable(nodes)))
    usual = next((x for x in ("id", "name", "key") if x in present), "id")
    ids = [name_of(node.get(usual)) for node in nodes]
    positional = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if positional and ends and wanted.isdisjoint(ids) and (any(ids) or not _by_key(nodes, wanted)):
        ids = ids if any(ids) else list(map(str, range(len(nodes))))
        end_names = [ids[end] for end in ends]
    elif not wanted <= set(map(node_name, ids)) and (other := _by_key(nodes, wanted)):
        usual, ids = other, [name_of(node.get(other)) for node in nodes]
    for node in nodes:
        node.pop(usual, None)
    return nodes, ids, end_names


def _by_key(nodes: list[Record], wanted: set[str]) -> str | None:
    """Return the key by which the links name the nodes: one that is named like an id."""
    for key in list(dict.fromkeys(chain.from_iterable(nodes)))[:50]:
        if vocabulary.key(key).endswith(("id", "key", "index", "code", "number", "name", "label")):
            ids = {node_name(name_of(node.get(key))) for node in nodes}
            if len(ids) == len(nodes) and wanted <= ids:
                return key
    return None
