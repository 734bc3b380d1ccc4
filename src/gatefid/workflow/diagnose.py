"""Find what a gate's error is made of."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from gatefid.budget.duration import checked_duration
from gatefid.budget.sequences import check_width
from gatefid.devices.base import Device, check_device
from gatefid.devices.description import limits_of
from gatefid.diagnosis.strategy import DEFAULT_SHOTS, with_probes
from gatefid.errors import OptionError
from gatefid.experiment.checks import whole
from gatefid.experiment.options import checked_options
from gatefid.experiment.passes import checked_passes
from gatefid.experiment.run import Run
from gatefid.parallel import serial_blas
from gatefid.results.budget import Budget, fitted_budget
from gatefid.results.result import Result
from gatefid.targets.factors import gate_blocks
from gatefid.targets.gate import Gate
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_gate
from gatefid.workflow.measuring import Measuring


def diagnose(
    target: TargetLike,
    device: Device | None = None,
    *,
    shots: int = DEFAULT_SHOTS,
    data: Iterable[tuple[Any, Any]] | None = None,
    duration: float | str | None = None,
    max_circuits: int | None = None,
    max_depth: int | None = None,
    expected_fidelity: float = 0.99,
    implementation: "TargetLike | None" = None,
    qubit_order: Endianness = "big",
    bit_order: Endianness | None = None,
    passes: int | None = None,
    output: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Budget[Result]:
    """Say how much of a gate's error is coherent, relaxation, dephasing, slow noise or leakage.

    Half of the shots go to an amplified run, which also gives a certified result. The rest go to
    probes that are chosen from its counts.

    The model takes the one-qubit gates as right but for some depolarizing. Noise outside it can
    pass for a part that it resembles. The fast end of 1/f noise counts as dephasing, as do the Z
    errors within depolarizing. A leaked qubit that reads as 0 and 1 equally often counts as
    "other". T2 leaves slow noise out, as an echo does.

    A part is unresolved if its standard error passes a tenth of the whole error. Under a Clifford
    gate, no amount of data tells how some Pauli errors divide between the qubits, since they trade
    against preparation and readout.

    If the gate is followed by exp(−i Σ θ_P·P/2), then the Z phase on qubit 0 is θ_ZI, the
    conditional phase is −2·θ_ZZ, and the swap angle is (θ_XX + θ_YY)/2. An over-rotation is θ along
    the gate's own axis. It is positive if the gate turns too far, as is an iSWAP's swap angle.

    Args:
        target: The ideal gate on up to three qubits, or a layer of such gates.
        device: Any device that runs sequences.
        shots: All the shots to take.
        data: In place of a device, pairs of a circuit and its counts, such as those of RB or XEB.
            A circuit starts in |0…0⟩, and holds only the target and one-qubit gates. The circuits
            must have several depths. RB hardly shows the angles, as its sequences undo themselves.
        duration: How long a cycle takes, in seconds or as in "68ns". It gives T1 and T2.
        max_circuits: The most distinct circuits, by default 200 and one more for every 50 shots.
        max_depth: The most gates in a sequence, by default 1,000, or 10,000 on one qubit.
        expected_fidelity: A guess at F_av, which sets only the first round's depth.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        bit_order: "little" if the outcomes in `data` have qubit 0 on the right, as Qiskit's do.
            By default that is assumed only where the data plainly shows it, with a warning.
        passes: The passes of each round, as for `run`.
        output: A folder that keeps every round's plan and counts. The same call then resumes, and
            `analyze(output).budget()` reads it without a device.
        seed: Makes the random choices repeatable.
        executor: Where to fit the blocks of a layer. The default is a thread on each core.

    Returns:
        The budget. It is a fitted model and no certificate, and says whether the model fits.

    Raises:
        LimitError: If a gate connects more than three qubits.
        DataError: If `data` holds another gate on several qubits, or cannot be read.
        GatefidError: For whatever `estimate` raises. Options are checked before any shot is taken.

    Example:
        >>> device = gatefid.devices.Simulator(["relaxation:40us,30us,100ns", "overrotation:0.03"])
        >>> budget = gatefid.diagnose("x", device, duration="100ns", seed=1)
        >>> budget.fits, round(budget.t1[0].value, 5)
        (True, 4e-05)
    """
    if (device is None) == (data is None):
        raise OptionError(
            "A diagnosis needs a device or data, and not both.",
            "Give the device to measure on, or circuits that were measured with their counts. For "
            "the folder of a run, use analyze(folder).budget().",
        )
    seconds = checked_duration(duration)
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    if device is None:
        measuring = {
            "output": output,
            "passes": passes,
            "max_circuits": max_circuits,
            "max_depth": max_depth,
            "implementation": implementation,
            "shots": None if shots == DEFAULT_SHOTS else shots,
        }
        for name in (name for name, value in measuring.items() if value is not None):
            raise OptionError(f"{name} does not apply to data that is there.", "Leave it out.")
        return _from_data(gate, data, bit_order, seconds, executor)
    if bit_order is not None:
        raise OptionError("bit_order is for counts that were taken already.", "Leave it out.")
    check_device(device)
    folder = None
    if output is not None:
        from gatefid.files.runs.folder import RunFolder

        folder = RunFolder(Path(output))
        if seed is None and folder.rounds:
            seed = folder.header().options.seed
    options = checked_options(
        gate.qubits,
        protocol="amplified",
        shots=whole("shots", shots) or DEFAULT_SHOTS,
        max_circuits=max_circuits,
        max_depth=max_depth,
        expected_fidelity=expected_fidelity,
        seed=seed,
        executor=executor,
    )
    run = Run(gate=gate, options=with_probes(replace(options, device=limits_of(device, gate))))
    _, result = Measuring(device, None if passes is None else checked_passes(passes)).finish(
        run, folder
    )
    return result.budget(duration=seconds, executor=executor)


def _from_data(
    gate: Gate,
    data: object,
    bit_order: Endianness | None,
    duration: float | None,
    executor: Executor | None,
) -> Budget[Result]:
    from gatefid.diagnosis.existing import existing_sequences

    if not isinstance(data, Iterable) or isinstance(data, str):
        raise OptionError(
            f"data is a {type(data).__name__}.", "Give a list of pairs (circuit, counts)."
        )
    with serial_blas():
        check_width(blocks := gate_blocks(gate.target))
        sequences, notes = existing_sequences(data, blocks, bit_order)
    return fitted_budget(gate.target.name, sequences, None, duration, executor, notes)
