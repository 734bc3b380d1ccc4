"""What the amplified protocol would cost."""

from dataclasses import replace

from gatefid.amplified.planner import SequencePlanner
from gatefid.errors import LimitError
from gatefid.experiment.options import Options
from gatefid.results.cost import Cost
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target


def amplified_cost(target: Target | None, qubits: int, clifford: bool, options: Options) -> Cost:
    """The cost of a plan that meets the `options`, where there is one.

    Without a `target`, only what follows from `qubits` and `clifford` is filled in.
    """
    inputs = 6**qubits  # the first layer prepares a random product of Pauli eigenstates
    cost = Cost(
        protocol="amplified",
        estimator="tuned",
        gates="clifford" if clifford else "general",
        inputs=inputs,
        settings=inputs * (2 if clifford else 4) ** qubits,
        draws=None,
        shots=None,
        circuits=None,
    )
    if target is None:
        return cost
    try:
        schedule = SequencePlanner.of(Gate(target), options).sized()[0].schedule
    except LimitError:
        return cost
    if not schedule.meets_goal:
        return cost
    fixed = schedule.batches[0].sequences * (2 if schedule.anchor else 1)
    return replace(
        cost,
        draws=schedule.circuits - fixed * schedule.every_pauli,
        shots=schedule.shots,
        circuits=schedule.circuits,
        gate_applications=schedule.gate_applications,
    )
