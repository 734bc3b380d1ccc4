import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford
from scipy.stats import chisquare

from gatefid.arrays import from_digits
from gatefid.direct.designs import pauli_draws
from gatefid.targets.load import load_target
from tests import oracle
from tests.inputs import inputs_for


def layer():
    circuit = QuantumCircuit(5)
    circuit.ch(3, 0)
    circuit.t(0)
    circuit.cy(4, 1)
    return circuit


def inputs_of(protocol, n):
    return inputs_for(protocol, n, "YZXXZ"[:n] if protocol == "classical" else "")


def true_chi(gate, inputs, source, measure):
    if inputs.for_process:
        image = gate @ oracle.pauli(source) @ gate.conj().T
        return np.trace(oracle.pauli(measure) @ image).real / len(gate)
    output = gate @ oracle.ket_of(source)
    return np.vdot(output, oracle.pauli(measure) @ output).real


@pytest.mark.parametrize(
    ("name", "protocol", "basis", "terms"),
    [
        ("cx", "choi", "", 16),
        ("sqrt-iswap", "choi", "", 36),
        ("cs", "choi", "", 52),
        ("ccx", "choi", "", 232),
        ("qft:3", "choi", "", 676),
        ("ccx", "two-design", "", 1248),
        ("ccx", "classical", "ZZZ", 64),
        ("ccx", "classical", "XXX", 64),
    ],
)
def test_the_known_numbers_of_terms(name, protocol, basis, terms):
    target = load_target(name)
    table = pauli_draws.chi_table(target, inputs_for(protocol, target.qubits, basis))
    assert np.count_nonzero(table) == terms


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize("kind", ["matrix", "clifford", "layer"])
def test_every_path_gives_exact_signed_values(kind, protocol):
    circuit = {"clifford": random_clifford(4, seed=3).to_circuit(), "layer": layer()}.get(kind)
    gate = oracle.unitary(3, 4) if circuit is None else oracle.matrix_of(circuit)
    target = load_target(gate if circuit is None else circuit)
    inputs = inputs_of(protocol, target.qubits)
    drawn = pauli_draws.draw_paulis(target, inputs, 150, np.random.default_rng(1))
    assert drawn.repeats.sum() == 150
    for source, measure, chi in zip(drawn.source, drawn.measure, drawn.chi, strict=True):
        assert chi == pytest.approx(true_chi(gate, inputs, source, measure), abs=1e-12)


@pytest.mark.parametrize("protocol", ["choi", "two-design", "classical"])
@pytest.mark.parametrize("clifford", [False, True])
def test_inputs_and_paulis_together_fit_the_relevance_distribution(clifford, protocol, monkeypatch):
    monkeypatch.setattr(pauli_draws, "draws_by_table", lambda *_: False)
    gate = random_clifford(2, seed=1).to_matrix() if clifford else oracle.unitary(2, 2)
    inputs = inputs_of(protocol, 2)
    strings = np.array(list(itertools.product(range(4), repeat=2)), np.uint8)
    sources = strings if inputs.for_process else inputs.all()
    truth = np.array([[true_chi(gate, inputs, s, m) ** 2 for m in strings] for s in sources])
    drawn = pauli_draws.draw_paulis(load_target(gate), inputs, 30_000, np.random.default_rng(2))
    place = {codes.tobytes(): row for row, codes in enumerate(sources)}
    seen = np.zeros(truth.shape)
    rows = [place[codes.tobytes()] for codes in drawn.source]
    np.add.at(seen, (rows, from_digits(drawn.measure, 4)), drawn.repeats)
    expected = truth * 30_000 / truth.sum()
    assert chisquare(seen[expected > 5], expected[expected > 5], sum_check=False).pvalue > 1e-3
