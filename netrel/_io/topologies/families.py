"""From a name such as "grid:6x6" or "regular:100,3,seed=2" to its links."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from netrel._common.network_fields import MAX_LINKS
from netrel._io.topologies import seeded, shapes
from netrel._io.topologies.shapes import Shape
from netrel.errors import InputError

_MOST_RANDOM_LINKS = 1_000_000  # they are drawn one by one
_WHOLE, _DECIMAL = "([0-9]{1,30})", r"([0-9]{1,9}(?:\.[0-9]{1,9})?|\.[0-9]{1,9})"
_SIDES = f"{_WHOLE}x{_WHOLE}(?:x{_WHOLE})?"
_SEED = re.compile(f",seed={_WHOLE}$")


class Family(NamedTuple):
    """A family of built-in networks. Its functions take the numbers that `pattern` finds."""

    example: str
    pattern: str
    link_count: Callable[..., float]
    build: Callable[..., Shape]
    is_possible: Callable[..., bool] = lambda *_: True
    rule: str = ""  # that `is_possible` tests
    denser: str = ""  # of a random family: how to make it connected more often


def _sized(
    example: str, least: int, link_count: Callable[..., int], build: Callable[..., Shape]
) -> Family:
    pattern, rule = _SIDES if "x" in example else _WHOLE, f"its size must be at least {least}"
    return Family(example, pattern, link_count, build, lambda *sizes: min(sizes) >= least, rule)


FAMILIES = {
    "dodecahedron": Family("", "", lambda: 30, shapes.dodecahedra),
    "dodecahedra": _sized("3", 1, lambda copies: 30 * copies, shapes.dodecahedra),
    "grid": _sized("6x6", 1, lambda *s: sum(math.prod(s) // x * (x - 1) for x in s), shapes.grid),
    "torus": _sized("20x20", 3, lambda *sides: len(sides) * math.prod(sides), shapes.torus),
    "complete": _sized("30", 2, lambda n: n * (n - 1) // 2, shapes.complete),
    "hypercube": _sized("7", 1, lambda d: d << min(d - 1, 64), shapes.hypercube),
    "ring": _sized("10", 2, int, shapes.ring),
    "path": _sized("10", 2, lambda n: n - 1, shapes.path),
    "bridge": Family("", "", lambda: 5, shapes.bridge),
    "two-bridges": Family("", "", lambda: 11, shapes.two_bridges),
    "fat-tree": Family(
        "4",
        f"{_WHOLE}(,hosts)?",
        lambda ports, hosts=False: ports**3 * (2 + hosts) // 4,
        shapes.fat_tree,
        lambda ports, hosts=False: ports >= 2 and ports % 2 == 0,
        "its switches need an even number of ports, at least 2",
    ),
    "regular": Family(
        "100,3,seed=1",
        f"{_WHOLE},{_WHOLE}",
        lambda n, degree: n * degree // 2,
        seeded.regular,
        lambda n, degree: 2 <= degree < n and n * degree % 2 == 0,
        "in regular:N,DEGREE the degree must be from 2 to N - 1, and one of the two even",
        "raise the degree",
    ),
    "geometric": Family(
        "100,0.2,seed=1",
        f"{_WHOLE},{_DECIMAL}",
        lambda n, radius: max(n * (n - 1) / 2 * min(math.pi * radius**2, 1), n - 1),
        seeded.geometric,
        lambda n, radius: n >= 2 and radius > 0,
        "in geometric:N,RADIUS, N must be at least 2 and the radius above 0",
        "raise the radius",
    ),
    "scale-free": Family(
        "100,2,seed=1",
        f"{_WHOLE},{_WHOLE}",
        lambda n, m: n * m - m * (m + 1) // 2,
        seeded.scale_free,
        lambda n, m: 1 <= m < n,
        "in scale-free:N,M the links of a new node, M, must be from 1 to N - 1",
        "raise M",
    ),
    "small-world": Family(
        "100,4,0.1,seed=1",
        f"{_WHOLE},{_WHOLE},{_DECIMAL}",
        lambda n, degree, chance: n * degree // 2,
        seeded.small_world,
        lambda n, degree, chance: 2 <= degree < n and degree % 2 == 0 and chance <= 1,
        "in small-world:N,DEGREE,P the degree must be even and from 2 to N - 1, and P at most 1",
        "raise the degree",
    ),
}


def example(name: str) -> str:
    return f"{name}:{FAMILIES[name].example}".rstrip(":")


def _number(text: str) -> Any:
    return True if text == ",hosts" else Fraction(text) if "." in text else int(text)


def shape_of(text: str) -> Shape:
    name, _, size = text.partition(":")
    family, size, seed = FAMILIES[name], size.lower(), 1
    if family.denser and (given := _SEED.search(size)):
        size, seed = size[: given.start()], int(given[1])
    if not (match := re.fullmatch(family.pattern, size)):
        raise InputError(
            f"cannot read the built-in network {text!r}; write it like {example(name)}"
        )
    numbers = [_number(part) for part in match.groups() if part]
    if not family.is_possible(*numbers):
        raise InputError(f"there is no network {text}; {family.rule}")
    if family.link_count(*numbers) > (limit := _MOST_RANDOM_LINKS if family.denser else MAX_LINKS):
        raise InputError(f"{text} has more than {limit:,} links, which is the limit")
    if not family.denser:
        return family.build(*numbers)
    stream = seeded.Stream(f"{name}/{seed}")
    if (shape := seeded.connected(lambda: family.build(stream, *numbers), numbers[0])) is None:
        raise InputError(f"{text} is almost never connected; {family.denser}")
    return shape
