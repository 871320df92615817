"""`methods`: what each method takes."""

from typing import Any

from netrel._methods.registry import get_method, method_names
from netrel._problem.capabilities import DEPENDENCE, FAILING_NODES, ONE_WAY, RISK_GROUPS
from netrel.results import json_ready


def methods() -> list[dict[str, Any]]:
    """List the methods, with what each takes and its options: what `methods --json` prints.

    >>> methods()[0]["name"]
    'auto'
    """
    return [
        {
            "name": method.name,
            "summary": method.summary,
            "revision": method.revision,
            "takes": method.capabilities.kinds,
            "node_failures": method.capabilities.has(FAILING_NODES),
            "dependence": method.capabilities.has(DEPENDENCE),
            "risk_groups": method.capabilities.has(RISK_GROUPS),
            "one_way": method.capabilities.has(ONE_WAY),
            "options": {option.name: json_ready(option.default) for option in method.options},
        }
        for method in map(get_method, method_names())
    ]
