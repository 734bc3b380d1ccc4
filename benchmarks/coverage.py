"""How often the certified interval misses, for every kind of design under every kind of error."""

import argparse
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from qiskit import quantum_info as qi
from scipy.stats import binom

import gatefid
from benchmarks.designs import DESIGNS, Design
from benchmarks.lab_model import Lab
from benchmarks.leaky import basis_fidelity, leaky_kraus, leaky_truth
from benchmarks.tables import print_table
from gatefid.devices import Channel
from gatefid.direct.analysis.fit import Fit
from gatefid.direct.analysis.scoring import score
from gatefid.direct.planning.planner import Planner
from gatefid.direct.rounds import run_rounds
from gatefid.quantum.states import EIGENSTATES

EPSILON, DELTA = 0.04, 0.05
ERRORS = (
    "none",
    "depolarizing",
    "damping",
    "coherent",
    "drifting",
    "rare outcomes",
    "wrong gate",
    "leaky",
)


@dataclass
class Drifting:
    """Moves steadily from one channel to another while the settings run in the order given."""

    start: Channel
    end: Channel

    def sample(self, request):
        shots = request.settings.shots
        time = (np.cumsum(shots) - shots / 2) / shots.sum()
        late = np.random.default_rng(request.seed).binomial(shots, time)
        for offset, (device, taken) in enumerate([(self.start, late), (self.end, shots - late)], 1):
            yield from device.sample(
                replace(
                    request, settings=request.settings.remaining(taken), seed=request.seed + offset
                )
            )


def _mixed(gate, error, probability):
    return [np.sqrt(1 - probability) * gate, *(np.sqrt(probability) * k @ gate for k in error)]


def seeded(planner: Planner, seed: int) -> Planner:
    """The same design, with other draws."""
    return replace(planner, options=replace(planner.options, seed=seed))


def _rarest_error(planner: Planner):
    """The Pauli error, or reset to a product state, that the design's scores weigh most."""
    gate, n = planner.gate.target.matrix, planner.gate.qubits
    errors = [[pauli.to_matrix()] for pauli in qi.pauli_basis(n)[1:]]
    for factors in itertools.product(EIGENSTATES, repeat=n):
        ket = qi.Statevector(factors[0])
        for factor in factors[1:]:
            ket = ket.tensor(qi.Statevector(factor))
        errors.append([np.outer(ket.data, row) for row in np.eye(2**n)])
    plan = seeded(planner, 2**40).build()
    terms = plan.parts[-1].terms

    def harm(error):
        scored = score(plan, terms, gatefid.run(plan, Channel(_mixed(gate, error, 1)), seed=1))
        shots = plan.settings.shots[terms.setting[scored.term]]
        return (
            scored.times @ (scored.score / shots if plan.draws is None else scored.score - 1) ** 4
        )

    return max(errors, key=harm)


def device_and_truth(planner: Planner, error: str):
    """A device, and by Qiskit its average fidelity (under drift, the mean over the run)."""
    gate, n = planner.gate.target.matrix, planner.gate.qubits
    depolarize = [pauli.to_matrix() / 2**n for pauli in qi.pauli_basis(n)]

    def on_each(kraus):
        channel = qi.Kraus(kraus)
        for _ in range(n - 1):
            channel = channel.tensor(qi.Kraus(kraus))
        return channel.data

    if error == "leaky":
        kraus = leaky_kraus(gate, 0.05, 1)
        return Lab(gate=gate, kraus=kraus), leaky_truth(gate, kraus)[0]
    if error == "drifting":
        device = Drifting(Channel(gate), Channel(_mixed(gate, depolarize, 2 * EPSILON)))
        return device, qi.average_gate_fidelity(
            qi.Kraus(_mixed(gate, depolarize, EPSILON)), qi.Operator(gate)
        )
    cos, sin = np.cos(0.3), np.sin(0.3)
    kraus = {
        "none": lambda: [gate],
        "depolarizing": lambda: _mixed(gate, depolarize, 0.01 / (1 - 0.5**n)),
        "damping": lambda: _mixed(
            gate, on_each([np.diag([1, 0.95]), np.diag([np.sqrt(1 - 0.95**2)], 1)]), 1
        ),
        "coherent": lambda: _mixed(gate, on_each([np.array([[cos, -sin], [sin, cos]])]), 1),
        "rare outcomes": lambda: _mixed(gate, _rarest_error(planner), EPSILON / 2),
        "wrong gate": lambda: [qi.random_unitary(2**n, seed=3).data],
    }[error]()
    return Channel(kraus), qi.average_gate_fidelity(qi.Kraus(kraus), qi.Operator(gate))


def misses(design: Design, error: str, runs: int, delta: float = DELTA) -> tuple[int, int]:
    """Misses on the plan alone, and after `estimate`'s added rounds. Each run has a fresh plan.

    In `classical` a run misses if either F_j leaves its interval, which is the stricter test. A
    leaky run also misses if the leakage rate leaves its own. Each setting is taken in one go.
    """
    planner = design.planner(EPSILON, delta)
    device, truth = device_and_truth(planner, error)
    truths = [truth]
    leakage = leaky_truth(device.gate, device.kraus)[1] if error == "leaky" else None
    if design.protocol == "classical" and error == "leaky":
        truths = [
            basis_fidelity(device.gate, device.kraus, basis) for basis in planner.options.bases
        ]
    elif design.protocol == "classical":
        ends = (device.start, device.end) if error == "drifting" else (device,)
        truths = np.mean(
            [gatefid.exact(planner.gate.target, end).classical_fidelities for end in ends], axis=0
        )
    missed = np.zeros(2, int)
    for seed in range(runs):

        def measure(plan, index, seed=seed):
            return gatefid.run(plan, device, seed=1000 * seed + index, passes=1)

        rounds, final, _ = run_rounds(seeded(planner, seed), measure, None, None)
        first = final if len(rounds) == 1 else Fit(rounds[:1])
        for place, fit in enumerate((first, final)):
            pairs = [*zip(fit.intervals(), truths, strict=True), (fit.interval(), truth)]
            if fit.leakage_interval is not None:
                pairs.append((fit.leakage_interval, leakage))
            missed[place] += any(
                not low - 1e-12 <= value <= high + 1e-12 for (low, high), value in pairs
            )
    return int(missed[0]), int(missed[1])


def significant(runs: int, delta: float, cases: int = 1) -> int:
    """The fewest misses that show, at the 1% level over all cases, a rate above delta."""
    return int(binom.isf(0.01 / cases, runs, delta)) + 1


def main(runs: int) -> bool:
    cases = list(itertools.product(DESIGNS, ERRORS))
    found = []

    def row(design, results):
        found.extend(itertools.islice(results, len(ERRORS)))
        return [str(design), *(f"{first} / {final}" for first, final in found[-len(ERRORS) :])]

    print(f"Misses in {runs:,} runs at delta = {DELTA}: on the plan alone / after added rounds.\n")
    with ProcessPoolExecutor() as pool:
        results = pool.map(misses, *zip(*cases, strict=True), itertools.repeat(runs))
        print_table(["design", *ERRORS], (row(design, results) for design in DESIGNS))
    total, (first, final) = runs * len(cases), np.sum(found, axis=0)
    print(f"In all, {first:,} / {final:,} misses in {total:,} runs.")
    worst = max(map(max, found))
    return worst < significant(runs, DELTA, len(cases)) and max(first, final) <= DELTA * total


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="for each design and error")
    sys.exit(not main(parser.parse_args().runs))
