"""Disjoint trees, each of which joins the terminals by itself, for `crude-skip`.

They are packed greedily. Each is a minimum spanning forest if all nodes are terminals, and else a
tree of most reliable paths by Dijkstra's algorithm. On the 20x20 grid between two corners at q =
0.01, they leave a tenth as many samples to evaluate as the smallest cut does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

from netrel._methods.crude.skip_law import Members
from netrel._problem.problem import Problem

Flags = NDArray[np.bool_]


def disjoint_trees(problem: Problem, *, share_perfect: bool) -> Iterator[Members]:
    """Yield the trees, the most reliable first, as arrays of their links and inner nodes.

    Each joins all the terminals that can be joined, so it is a forest if some cannot. Terminals
    belong to no tree. With `share_perfect`, parts that cannot fail may be in several trees.
    """
    failure = problem.part_failure
    is_usable = failure < 1
    # Equally reliable links are shuffled: in their own order, one tree would take a whole star.
    shuffled = Generator(SFC64(0)).permutation(problem.link_count)
    by_failure = shuffled[np.argsort(problem.link_failure[shuffled], kind="stable")]
    roots = None
    while True:
        link_usable, node_usable = np.split(is_usable, [problem.link_count])
        joining = link_usable & node_usable[problem.ends].all(axis=1)
        terminals = np.flatnonzero(problem.is_terminal)
        _, first = np.unique(problem.components(joining)[terminals], return_index=True)
        if roots is not None and len(first) > len(roots):
            return
        roots = terminals[first]
        links = _without_parallels(problem, by_failure[joining[by_failure]])
        if problem.is_terminal.all():
            tree = _spanning_forest(problem, links)
        else:
            tree = _likeliest_paths(problem, links, roots)
        yield tree
        used = tree[failure[tree] > 0] if share_perfect else tree
        if not len(used):
            return
        is_usable[used] = False


def _pair_codes(
    problem: Problem, tails: NDArray[np.integer], heads: NDArray[np.integer]
) -> Members:
    """Return one number for each unordered pair of nodes."""
    low, high = np.minimum(tails, heads).astype(np.intp), np.maximum(tails, heads)
    codes: Members = low * problem.node_count + high
    return codes


def _without_parallels(problem: Problem, links: Members) -> Members:
    """Keep, in order, the first link between each two different nodes."""
    links = links[problem.ends[links, 0] != problem.ends[links, 1]]
    _, first = np.unique(_pair_codes(problem, *problem.ends[links].T), return_index=True)
    kept: Members = links[np.sort(first)]
    return kept


def _spanning_forest(problem: Problem, links: Members) -> Members:
    """Return the links that Kruskal's algorithm chooses when it takes `links` in order."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    places = np.arange(1.0, len(links) + 1)
    graph = csr_array((places, tuple(problem.ends[links].T)), shape=(problem.node_count,) * 2)
    chosen: Members = np.sort(minimum_spanning_tree(graph).data).astype(np.intp)
    return links[chosen - 1]


def _likeliest_paths(problem: Problem, links: Members, roots: Members) -> Members:
    """Return the parts on the most reliable path from one of `roots` to each terminal."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    tails, heads = problem.ends[links].T
    inner_failure = np.where(problem.is_terminal, 0.0, problem.node_failure)
    # Half of an inner node's hazard goes to each of its two links on a path.
    hazard = -np.log1p(-problem.link_failure[links]) + np.finfo(float).tiny
    hazard -= (np.log1p(-inner_failure[tails]) + np.log1p(-inner_failure[heads])) / 2
    graph = csr_array((hazard, (tails, heads)), shape=(problem.node_count,) * 2)
    _, parent, _ = dijkstra(graph, False, roots, return_predecessors=True, min_only=True)
    on_path = _with_ancestors(problem.is_terminal != 0, parent)
    children = np.flatnonzero(on_path & (parent >= 0))
    is_used = np.isin(
        _pair_codes(problem, tails, heads), _pair_codes(problem, children, parent[children])
    )
    inner = np.flatnonzero(on_path & (problem.is_terminal == 0))
    return np.concatenate((links[is_used], problem.link_count + inner))


def _with_ancestors(marked: Flags, parent: NDArray[np.int32]) -> Flags:
    """Also mark, in place, every ancestor of a marked node, by pointer doubling."""
    jump = np.where(parent >= 0, parent, np.arange(len(parent)))
    for _ in range(len(parent).bit_length()):
        marked[jump[marked]] = True
        jump = jump[jump]
    return marked
