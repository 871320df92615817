"""What a public value offers but a higher layer does. The package's face fills it in on import."""

from collections.abc import Callable
from typing import Any

read_graph: Callable[..., Any]  # behind `Network.from_networkx`
make_graph: Callable[..., Any]  # behind `Network.to_networkx`
as_html: Callable[[Any], str]  # behind `_repr_html_` of a `Network` or a `Result`
