"""Every kind of design on a gate small enough to run a thousand times.

Left to itself the planner would solve all of these, so each kind is picked by hand.
"""

import math
from dataclasses import dataclass

from qiskit import QuantumCircuit

from gatefid.parallel import serial_blas
from gatefid.planning import moment, sampled, solved, textbook
from gatefid.planning.choice import Choice, parts_of
from gatefid.planning.offer import Goal, depolarizing_strength
from gatefid.planning.options import checked_options
from gatefid.planning.planner import Planner
from gatefid.planning.samplers import OverlapSampler
from gatefid.targets.load import load_gate

PROTOCOLS = ("choi", "two-design", "classical")


def _layer() -> QuantumCircuit:
    circuit = QuantumCircuit(3)
    circuit.cs(2, 0)
    circuit.sx(1)
    return circuit


def _overlap_offers(target, inputs, goal):
    return sampled.layer_offers(
        [(tuple(range(target.qubits)), OverlapSampler(target, inputs))], inputs, goal
    )


def _solved_offers(target, inputs, goal):
    return solved.offers(target, inputs, goal, thinned=False)


_KINDS = {
    "solved, Clifford": ("cx", _solved_offers, PROTOCOLS),
    "solved": ("ccx", _solved_offers, PROTOCOLS),
    "stabilizer": ("clifford:3:1", sampled.offers, PROTOCOLS),
    "tilted bases": ("haar:2:1", sampled.offers, PROTOCOLS),
    "uniform bases": ("haar:3:1", _overlap_offers, PROTOCOLS[1:]),
    "layered": (_layer(), sampled.offers, PROTOCOLS[::2]),
    "sampled Paulis": ("haar:2:1", moment.offers, PROTOCOLS),
    "textbook": ("cs", lambda *given: [textbook.offer(*given)], PROTOCOLS),
}


@dataclass(frozen=True)
class Design:
    kind: str
    protocol: str

    def __str__(self) -> str:
        return f"{self.kind}, {self.protocol}"

    def planner(self, epsilon: float, delta: float) -> Planner:
        """The cheapest offer of this kind, by the planner's own measure of cost."""
        target, offers, _ = _KINDS[self.kind]
        gate = load_gate(target)
        estimator = "textbook" if self.kind == "textbook" else "tuned"
        options = checked_options(
            gate.qubits, protocol=self.protocol, estimator=estimator, epsilon=epsilon, delta=delta
        )
        parts = parts_of(options.protocol, gate.qubits, options.bases)
        noise = depolarizing_strength(options.expected_fidelity, gate.qubits)
        chosen = []
        for part in parts:
            goal = Goal(epsilon / part.scale, None, None, delta / len(parts), noise)
            with serial_blas():
                made = offers(gate.target, part, goal)
            chosen.append(min(made, key=lambda offer: offer.shots * math.sqrt(offer.circuits)))
        return Planner(gate, options, Choice(options.protocol, parts, tuple(chosen)), 0, 0, ())


DESIGNS = [
    Design(kind, protocol) for kind, (_, _, protocols) in _KINDS.items() for protocol in protocols
]
