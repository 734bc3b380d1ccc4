"""Every kind of design on a gate small enough to run a thousand times.

Left to itself the planner would solve all of these, so each kind is picked by hand.
"""

import math
from dataclasses import dataclass

from qiskit import QuantumCircuit

from gatefid.direct.designs import moment, solved, textbook
from gatefid.direct.designs.proposal import Goal, depolarizing_strength
from gatefid.direct.designs.sampled import design as sampled
from gatefid.direct.designs.sampled.overlap import OverlapSampler
from gatefid.direct.planning.design_choice import Choice
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.planner import Planner
from gatefid.experiment.options import checked_options
from gatefid.parallel import serial_blas
from gatefid.targets.load import load_gate

PROTOCOLS = ("choi", "two-design", "classical")


def _layer() -> QuantumCircuit:
    circuit = QuantumCircuit(3)
    circuit.cs(2, 0)
    circuit.sx(1)
    return circuit


def _overlap_proposals(target, inputs, goal):
    return sampled.layer_proposals(
        [(tuple(range(target.qubits)), OverlapSampler(target, inputs))], inputs, goal
    )


def _solved_proposals(target, inputs, goal):
    return solved.proposals(target, inputs, goal, thinned=False)


_KINDS = {
    "solved, Clifford": ("cx", _solved_proposals, PROTOCOLS),
    "solved": ("ccx", _solved_proposals, PROTOCOLS),
    "stabilizer": ("clifford:3:1", sampled.proposals, PROTOCOLS),
    "tilted bases": ("haar:2:1", sampled.proposals, PROTOCOLS),
    "uniform bases": ("haar:3:1", _overlap_proposals, PROTOCOLS),
    "layered": (_layer(), sampled.proposals, PROTOCOLS[::2]),
    "sampled Paulis": ("haar:2:1", moment.proposals, PROTOCOLS),
    "textbook": ("cs", lambda *given: [textbook.proposal(*given)], PROTOCOLS),
}


@dataclass(frozen=True)
class Design:
    kind: str
    protocol: str

    def __str__(self) -> str:
        return f"{self.kind}, {self.protocol}"

    def planner(self, epsilon: float, delta: float) -> Planner:
        """The cheapest offer of this kind, by the planner's own measure of cost."""
        target, proposals, _ = _KINDS[self.kind]
        gate = load_gate(target)
        estimator = "textbook" if self.kind == "textbook" else "tuned"
        options = checked_options(
            gate.qubits,
            protocol=self.protocol,
            estimator=estimator,
            epsilon=epsilon,
            delta=delta,
            seed=0,
        )
        options = DesignOptions.of(options)
        parts = options.protocol.inputs(gate.qubits, options.bases)
        noise = depolarizing_strength(options.expected_fidelity, gate.qubits)
        chosen = []
        for part in parts:
            goal = Goal(
                epsilon=epsilon / part.scale,
                budget=None,
                max_circuits=None,
                delta=delta / len(parts),
                noise=noise,
            )
            with serial_blas():
                made = proposals(gate.target, part, goal)
            chosen.append(
                min(made, key=lambda proposal: proposal.shots * math.sqrt(proposal.circuits))
            )
        return Planner(
            gate=gate,
            options=options,
            choice=Choice(protocol=options.protocol, inputs=parts, proposals=tuple(chosen)),
            notes=(),
        )


DESIGNS = [
    Design(kind, protocol) for kind, (_, _, protocols) in _KINDS.items() for protocol in protocols
]
