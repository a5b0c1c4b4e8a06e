"""Separation of the subtour constraints: the sets of stops that a flow leaves less than once."""

import networkx as nx
import numpy as np

from nowait.problem.exact import Flags, Floats, Ints

_NO_FLOW = 1e-6
_VIOLATED = 2 - 1e-4  # as much enters a set as leaves it, and a cut counts both


def violated_subsets(tails: Ints, heads: Ints, flow: Floats, stops: int) -> list[Flags]:
    """Some such sets, and none only if there are none. Each is given by its smaller side.

    One unit of `flow` must enter and leave each stop.
    """
    used, whole = flow > _NO_FLOW, flow > 1 - _NO_FLOW
    # Shrinking the arcs that carry a whole unit hides no violated set.
    paths = nx.Graph(zip(tails[whole].tolist(), heads[whole].tolist(), strict=True))
    group = np.arange(stops)
    for path in nx.connected_components(paths):
        group[list(path)] = min(path)
    support = nx.Graph()
    support.add_nodes_from(group.tolist())
    arcs = group[tails[used]].tolist(), group[heads[used]].tolist(), flow[used].tolist()
    for i, j, amount in zip(*arcs, strict=True):
        if i != j:
            support.add_edge(i, j, weight=amount + support.get_edge_data(i, j, {}).get("weight", 0))

    sides = list(nx.connected_components(support))
    if len(sides) == 1:
        weight, (side, _) = nx.stoer_wagner(support) if len(support) > 1 else (2, ([], []))
        sides = [side] if weight < _VIOLATED else []
    elif len(sides) == 2:  # both say the same
        sides.pop()
    subsets = (np.isin(group, list(side)) for side in sides)
    return [~subset if 2 * subset.sum() > stops else subset for subset in subsets]
