"""Layouts for networks with no positions, and for crowded ones."""

import networkx as nx
import numpy as np
import pytest

from csyncd.view.placement import from_links, spread


def distances(places):
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    return apart + np.diag(np.full(len(places), np.inf))


def laid_out(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return graph, from_links(len(graph), dict.fromkeys(graph.edges, 1.0))


@pytest.mark.parametrize(
    "graph",
    [nx.grid_2d_graph(6, 9), nx.cycle_graph(30), nx.path_graph(201)],
    ids=["grid", "ring", "chain"],
)
def test_each_node_is_nearest_to_a_neighbour(graph):
    graph, places = laid_out(graph)
    nearest = distances(places).argmin(axis=1)
    assert all(graph.has_edge(node, other) for node, other in enumerate(nearest))


def test_a_network_too_large_for_all_pairs_is_still_unfolded():
    graph, places = laid_out(nx.grid_2d_graph(20, 30))
    apart = distances(places)
    hops = [nx.shortest_path_length(graph, *pair) for pair in enumerate(apart.argmin(axis=1))]
    assert max(hops) <= 2
    assert apart.min() > 0.5


def test_a_long_chain_is_folded():
    width, height = np.ptp(laid_out(nx.path_graph(201))[1], axis=0)
    assert 1 < width / height < 2.5


@pytest.mark.parametrize(
    "graph",
    [
        nx.complete_graph(40),
        nx.star_graph(30),
        nx.empty_graph(12),
        nx.balanced_tree(3, 3),
        nx.disjoint_union_all([nx.cycle_graph(8), nx.path_graph(2), nx.complete_graph(3)]),
    ],
    ids=["clique", "star", "no links", "tree", "parts"],
)
def test_no_node_hides_another(graph):
    places, spacing = spread(laid_out(graph)[1])
    assert distances(places).min() > 0.75 * spacing


def test_only_crowded_nodes_are_moved():
    grid = np.array([(x, y) for x in range(6) for y in range(6)], dtype=float)
    assert (spread(grid)[0] == grid).all()
    places, spacing = spread(np.vstack([grid, grid[:1], grid[:1]]))
    assert distances(places).min() > 0.75 * spacing
    assert np.allclose(places[35], grid[35], atol=0.01)


def test_nodes_on_one_spot_of_a_large_network_are_parted():
    floor = np.array([(x, y) for x in range(20) for y in range(15)], dtype=float)
    places, spacing = spread(np.vstack([floor, floor]))
    assert distances(places).min() > 0.4 * spacing
