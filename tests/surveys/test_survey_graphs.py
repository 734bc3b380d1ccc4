"""Layers, chains and maps, against brute force and known results."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
import rustworkx

import gatefid
from gatefid.surveys import paths
from gatefid.surveys.colouring import colour_edges
from gatefid.surveys.layout import spread_out
from tests.surveys.chips import made_up

GRAPHS = rustworkx.generators


@pytest.mark.parametrize(
    ("graph", "layers"),
    [
        (GRAPHS.path_graph(2), 1),
        (GRAPHS.heavy_hex_graph(7), 3),
        (GRAPHS.grid_graph(5, 6), 4),
        (GRAPHS.cycle_graph(7), 3),
        (GRAPHS.complete_graph(7), 7),
        (GRAPHS.complete_graph(12), 11),
        (GRAPHS.complete_graph(36), 35),
        (GRAPHS.generalized_petersen_graph(5, 2), 4),
        (GRAPHS.generalized_petersen_graph(7, 2), 3),
    ],
)
def test_a_chip_gets_as_few_layers_as_it_allows(graph, layers):
    pairs = list(graph.edge_list())
    found = colour_edges(pairs)
    assert len(found) == layers
    assert sorted(place for layer in found for place in layer) == list(range(len(pairs)))
    for layer in found:
        assert len({qubit for place in layer for qubit in pairs[place]}) == 2 * len(layer)


@pytest.mark.parametrize("beam", [1, 3000], ids=["integer program", "beam"])
@pytest.mark.parametrize("length", [2, 5, 7])
def test_the_cheapest_path_is_that_of_brute_force(length, beam, monkeypatch):
    monkeypatch.setattr(paths, "_BEAM", beam)
    rng = np.random.default_rng(length)
    edges = np.array([pair for pair in combinations(range(8), 2) if rng.random() < 0.5])
    costs = rng.random(len(edges)) ** 3
    cost = {frozenset(edge): value for edge, value in zip(edges.tolist(), costs, strict=True)}

    def total(path):
        return sum(cost.get(frozenset(pair), math.inf) for pair in pairwise(path))

    nodes, is_settled = paths.cheapest_path(edges, costs, length)
    assert is_settled and len(set(nodes)) == length
    assert total(nodes) == pytest.approx(min(map(total, permutations(range(8), length))))


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(paths, "_BEAM", 5)
    monkeypatch.setattr(paths, "_SECONDS", 0)
    survey = made_up(dict.fromkeys(GRAPHS.grid_graph(4, 4).edge_list(), 0.01))
    chain = survey.best_chain(5)
    assert len(chain.device_qubits) == 5 and not chain.is_best


def test_a_chain_avoids_bad_couplers_and_has_ibms_error_per_layered_gate():
    errors = {(0, 1): 0.001, (1, 2): 0.8, (2, 3): 0.004, (4, 3): 0.008, (4, 5): 0.002}
    survey = made_up(errors | {(5, 0): None, (5, 6): 0.1})
    chain = survey.best_chain(4)
    assert chain.device_qubits == (2, 3, 4, 5)
    assert chain.layer_fidelity == pytest.approx(0.995 * 0.99 * 0.9975)
    assert chain.eplg == pytest.approx(1 - (0.995 * 0.99 * 0.9975) ** (1 / 3))
    assert chain.eplg_interval == pytest.approx((0.8 * chain.eplg, 1.2 * chain.eplg), rel=1e-3)
    with pytest.raises(gatefid.DataError, match="form no chain of 6"):
        survey.best_chain(6)
    with pytest.raises(gatefid.OptionError, match="does not fit on the 7"):
        survey.best_chain(8)


def test_a_layout_keeps_couplers_short_and_qubits_apart():
    graph = GRAPHS.heavy_hex_graph(5)
    edges = np.array(graph.edge_list())
    points = spread_out(edges, graph.num_nodes())
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    assert apart[tuple(edges.T)].max() < 1.5
    assert apart[np.triu_indices(len(points), 1)].min() > 0.5
