"""The little graph work that every run needs. It spares `sim` and `up` the import of networkx."""

from collections.abc import Iterable


def connected_parts(nodes: Iterable[int], pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The connected components, each sorted, the largest first."""
    unvisited: dict[int, list[int]] = {node: [] for node in nodes}
    for a, b in pairs:
        unvisited[a].append(b)
        unvisited[b].append(a)
    parts = []
    while unvisited:
        start, frontier = unvisited.popitem()
        part = [start]
        while frontier:
            if (node := frontier.pop()) in unvisited:
                part.append(node)
                frontier += unvisited.pop(node)
        parts.append(sorted(part))
    return sorted(parts, key=lambda part: (-len(part), part[0]))
