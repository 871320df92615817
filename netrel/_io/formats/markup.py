"""XML as a stream of small trees. Entities are refused, and nothing external is loaded."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from netrel._io import limits
from netrel.errors import InputError

_BLOCK = 1 << 18
_OWN_ENTITY = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)\w+;")


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    parent: Element | None
    children: list[Element] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.parts).strip()

    def text_of(self, tag: str, *inner: str) -> str | None:
        """Return the text of the first descendant along a path of tags, in which * is any tag."""
        for child in self.children:
            if tag not in (child.tag, "*"):
                continue
            if (text := child.text_of(*inner) if inner else child.text) is not None:
                return text
        return None


def elements(text: str, file: str, tags: Collection[str]) -> Iterator[Element]:
    """Yield each element with one of `tags` as it closes. Its parent does not keep it."""
    parser = expat.ParserCreate()
    stack = [Element("", {}, 0, None)]
    closed: list[Element] = []
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        stack.append(Element(tag.rpartition(":")[2], attributes, line, stack[-1]))
        if len(stack) > limits.MAX_DEPTH:
            limits.check_count(len(stack), limits.MAX_DEPTH, "levels of nesting", file)

    def end(_: str) -> None:
        element = stack.pop()
        (closed if element.tag in tags else stack[-1].children).append(element)

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{file} uses XML entities, which netrel does not expand; write them out")

    def doctype(*_: object) -> None:
        if _OWN_ENTITY.search(body):  # expat would drop those of an external DTD in silence
            refuse_entities()

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda part: stack[-1].parts.append(part)
    parser.EntityDeclHandler, parser.StartDoctypeDeclHandler = refuse_entities, doctype
    for at in range(0, len(body) + 1, _BLOCK):
        try:
            parser.Parse(body[at : at + _BLOCK], at + _BLOCK > len(body))
        except expat.ExpatError as error:
            raise InputError(
                f"{file}, line {error.lineno + skipped}: the XML is damaged or cut short "
                f"({expat.ErrorString(error.code)}); export it again"
            ) from None
        yield from closed
        closed.clear()
