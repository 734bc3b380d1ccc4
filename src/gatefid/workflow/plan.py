"""Make a plan."""

from typing import Unpack

from gatefid.errors import OptionError
from gatefid.experiment.options import PlanOptions, checked_options, takes_plan_options
from gatefid.experiment.plan import Plan
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_gate
from gatefid.workflow.families import FAMILIES, naming_what_fits


@takes_plan_options
def plan(
    target: TargetLike,
    *,
    implementation: "TargetLike | None" = None,
    qubit_order: Endianness = "big",
    **options: Unpack[PlanOptions],
) -> Plan:
    """Design an experiment that estimates the average fidelity of a gate.

    Args:
        target: The ideal gate: a name, a file, or a NumPy, Qiskit, Cirq, Stim or QuTiP object.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        **options: Those of `PlanOptions`.

    Returns:
        The settings to run, and the scores of their outcomes.

    Raises:
        TargetError: If the target is not a unitary gate.
        OptionError: If an option is out of range, or no design meets the limits.
        LimitError: If the gate is too large for the protocol. It names one that would fit.

    Example:
        >>> plan = gatefid.plan("cz", epsilon=0.01, seed=1)
        >>> plan.protocol, plan.shots < 2000
        ('choi', True)
    """
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    asked = checked_options(gate.qubits, **options)
    family = FAMILIES[asked.protocol]
    if asked.reference and not family.plans_reference:
        raise OptionError(
            "Only an amplified plan can hold its own reference.",
            "Use `estimate` with reference, or make a second plan for the identity gate.",
        )
    with naming_what_fits(gate, asked):
        return family.plan(gate, asked)
