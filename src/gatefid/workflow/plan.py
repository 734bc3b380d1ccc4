"""Make a plan."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from gatefid.devices.base import Device, check_device
from gatefid.devices.description import limits_of
from gatefid.errors import OptionError
from gatefid.experiment.options import PlanOptions, checked_options, takes_plan_options
from gatefid.experiment.plan import Plan
from gatefid.experiment.run import Run
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_gate
from gatefid.workflow.bit_order import UNSTATED, stated
from gatefid.workflow.families import FAMILIES, naming_what_fits


@takes_plan_options
def plan(
    target: "TargetLike | None" = None,
    *,
    implementation: "TargetLike | None" = None,
    qubit_order: Endianness = "big",
    device: Device | None = None,
    output: str | os.PathLike[str] | None = None,
    after: str | os.PathLike[str] | None = None,
    bit_order: Endianness = UNSTATED,
    probes: bool = False,
    **options: Unpack[PlanOptions],
) -> "Plan | Any":
    """Design an experiment that estimates the average fidelity of a gate.

    The protocol "auto" takes `choi`, unless that needs more than 3 million shots or 100,000
    circuits and `two-design` is much cheaper. With a calibration, it takes `classical` for a gate
    too large for `choi`.

    Outside `amplified`, the tuned estimator takes the design with the least shots × √circuits, or
    the cheapest on a device that has a price for each circuit. It favours the first of these:

    - Solved: fixed settings with the least scatter, for up to 4 qubits, or 5 in `classical`.
    - Stabilizer: random Pauli strings whose ideal value is certain, for any Clifford gate.
    - Sampled bases: random inputs and bases, for up to 7 qubits in `choi`, and otherwise 14.
    - Layered: gates side by side each draw their own settings, except in `two-design`.
    - Sampled Paulis: the paper's random Pauli strings, for every other gate.

    A plan for unknown Z phases (`up_to`) cannot be fitted to the gate. Unless it is amplified, it
    holds all 18ⁿ pairs of an input and a basis, for up to 3 qubits, and no calibration circuits.

    Args:
        target: The ideal gate: a name, a file, or a NumPy, Qiskit, Cirq, Stim or QuTiP object.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        device: The device that will run the plan, so that it respects that one's limits and prices.
        output: A folder in which to begin a run of several rounds, as `estimate` has them. The
            plan is then the first round, and its counts belong beside it, in `round-1.csv`.
        after: In place of a target, the folder of such a run. The plan is then the round that its
            data calls for, and is written into it. Of the options, only the limits `shots`,
            `max_circuits` and `max_depth` can be given anew. To continue a single plan, copy it and
            its counts into a new folder as `round-1.json` and `round-1.csv`.
        bit_order: With `output` or `after`, "little" if the outcomes in the folder have qubit 0 on
            the right. The folder remembers it.
        probes: With `output`, begin the run that `diagnose` would take, which ends with probes.
        **options: Those of `PlanOptions`.

    Returns:
        The settings to run, and the scores of their outcomes. With `after`, it is None once the
        run needs no further round.

    Raises:
        TargetError: If the target is not a unitary gate.
        OptionError: If an option is out of range, or no design meets the limits.
        LimitError: If the gate is too large for the protocol. It names one that would fit.

    Example:
        >>> plan = gatefid.plan("cz", epsilon=0.01, seed=1)
        >>> plan.protocol, plan.shots < 2000
        ('choi', True)
    """
    if after is not None:
        if probes or any(each is not None for each in (target, implementation, device, output)):
            raise OptionError(f"The run in {after} has its gate already.", "Give `after` alone.")
        from gatefid.workflow.laboratory import next_round_in

        return next_round_in(Path(after), bit_order, options)
    if target is None:
        raise OptionError(
            "A plan needs a target.", "Give the gate, or `after` with a run's folder."
        )
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    if probes:
        from gatefid.diagnosis.strategy import DEFAULT_SHOTS, with_probes

        if options.get("protocol", "auto") == "auto":
            options["protocol"] = "amplified"
        if not any(options.get(key) for key in ("shots", "epsilon", "relative_epsilon")):
            options["shots"] = DEFAULT_SHOTS
    asked = checked_options(gate.qubits, **options)
    if device is not None:
        check_device(device)
        asked = replace(asked, device=limits_of(device, gate))
    if output is not None:
        from gatefid.workflow.laboratory import first_round_in

        asked = with_probes(asked) if probes else asked
        run = Run(gate=gate, options=asked, bit_order=stated(bit_order))
        return first_round_in(Path(output), run)
    if stated(bit_order) == "little":
        raise OptionError(
            "Only the folder of a run remembers a bit order, and a single plan does not.",
            "Give it to `analyze`, or give a folder as the output, such as -o run/.",
        )
    if probes:
        raise OptionError(
            "Probes are chosen from earlier rounds, so they need the folder of a run.",
            "Give a folder as the output, such as -o run/.",
        )
    family = FAMILIES[asked.protocol]
    if asked.reference and not family.plans_reference:
        raise OptionError(
            "Only an amplified plan can hold its own reference.",
            "Use `estimate` with reference, or make a second plan for the identity gate.",
        )
    with naming_what_fits(gate, asked):
        return family.plan(gate, asked)
