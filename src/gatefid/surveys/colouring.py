"""Sort couplers into layers, in each of which no qubit comes twice.

That is an edge colouring. A chip whose busiest qubit has Δ couplers needs Δ or Δ + 1 layers
(Vizing), and Δ if it has no loop of odd length (König), as square and heavy-hex chips have none.
"""

import random
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise

_MOVES_AN_EDGE = 100


def colour_edges(pairs: Sequence[tuple[Hashable, Hashable]]) -> list[list[int]]:
    """The places in `pairs` of each layer's couplers, the fullest layer first."""
    import rustworkx

    nodes: dict[Hashable, int] = {}
    edges = [(nodes.setdefault(a, len(nodes)), nodes.setdefault(b, len(nodes))) for a, b in pairs]
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(edges)
    if rustworkx.is_bipartite(graph):
        colours = dict(rustworkx.graph_bipartite_edge_color(graph))
    elif len(nodes) % 2 == 0 and max(map(graph.degree, graph.node_indices())) == len(nodes) - 1:
        colours = dict(enumerate(_round_robin(a, b, len(nodes) - 1) for a, b in edges))
    else:
        colours = dict(rustworkx.graph_misra_gries_edge_color(graph))
        colours = _without_the_last(edges, colours) or colours
    layers: dict[int, list[int]] = {}
    for place in range(len(edges)):
        layers.setdefault(colours[place], []).append(place)
    return sorted(layers.values(), key=len, reverse=True)


def _round_robin(a: int, b: int, last: int) -> int:
    """The day on which a meets b, where the players 0 to `last`, an even number, all meet."""
    return (2 * min(a, b) if last in (a, b) else a + b) % last


def _without_the_last(edges: list[tuple[int, int]], given: dict[int, int]) -> dict[int, int] | None:
    """A colouring with Δ colours, if a short search finds one. To decide that is NP-hard."""
    degrees = Counter(node for edge in edges for node in edge)
    most = max(degrees.values())
    if len(edges) > most * (len(degrees) // 2):  # Δ layers could not hold them all
        return None
    neighbour: dict[int, dict[int, int]] = {node: {} for node in degrees}

    def paint(a: int, b: int, colour: int) -> None:
        neighbour[a][colour], neighbour[b][colour] = b, a

    for place, edge in enumerate(edges):
        if given[place] < most:
            paint(*edge, given[place])
    waiting = [edge for place, edge in enumerate(edges) if given[place] >= most]
    rng = random.Random(0)
    for _ in range(_MOVES_AN_EDGE * len(edges)):
        if not waiting:
            by_edge = {(a, b): c for a, own in neighbour.items() for c, b in own.items()}
            return {place: by_edge[edge] for place, edge in enumerate(edges)}
        a, b = rng.sample(waiting.pop(rng.randrange(len(waiting))), 2)
        wanted, spare = (rng.choice(sorted({*range(most)} - {*neighbour[n]})) for n in (a, b))
        # Swapping the two colours along the path that alternates them frees `wanted` at b.
        path, colours = [b], (wanted, spare)
        while (step := neighbour[path[-1]].get(colours[(len(path) - 1) % 2])) is not None:
            path.append(step)
        if path[-1] == a:  # the swap would use it up at a, so another edge has to wait instead
            del neighbour[b][wanted], neighbour[path[1]][wanted]
            waiting.append((b, path[1]))
        else:
            links = list(enumerate(pairwise(path)))
            for place, (one, other) in links:
                del neighbour[one][colours[place % 2]], neighbour[other][colours[place % 2]]
            for place, link in links:
                paint(*link, colours[1 - place % 2])
        paint(a, b, wanted)
    return None
