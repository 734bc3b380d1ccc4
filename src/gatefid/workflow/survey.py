"""Certify every two-qubit gate of a chip."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from gatefid.devices.base import Device, check_device
from gatefid.devices.chips.chip import Chip
from gatefid.devices.chips.hosts import host_of
from gatefid.errors import DataError, GatefidError, OptionError
from gatefid.experiment.passes import checked_passes
from gatefid.notes import Note, Topic
from gatefid.surveys.chains import checked_length
from gatefid.surveys.comparison import check_comparable
from gatefid.surveys.lists import CouplersLike
from gatefid.surveys.outline import new_record, resumed_record, with_probes
from gatefid.surveys.record import Record, read_record, record_path
from gatefid.surveys.selection import chosen_chip
from gatefid.surveys.survey import Survey
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.workflow.surveying import Surveying


def survey(
    device: Device | None = None,
    *,
    couplers: "CouplersLike | None" = None,
    gate: "TargetLike | None" = None,
    qubits: str | Iterable[Any] | None = None,
    chain: int | None = None,
    since: "str | os.PathLike[str] | Survey | None" = None,
    diagnose: bool = False,
    relative_epsilon: float | None = None,
    delta: float | None = None,
    slow_noise: float | None = None,
    shots: int | None = None,
    max_circuits: int | None = None,
    max_depth: int | None = None,
    expected_fidelity: float | None = None,
    passes: int | None = None,
    output: str | os.PathLike[str] | None = None,
    bit_order: Endianness | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Survey:
    """Measure every two-qubit gate of a chip, with certified intervals that all hold together.

    The couplers are sorted into a few layers, and the gates of a layer are measured at once with
    the amplified protocol. An option that is left out is taken from `output`, if that holds a
    survey, and otherwise has the default named here.

    A file of couplers has a pair on each line, or the columns `qubit_a`, `qubit_b` and, if you
    like, `reported`. The first qubit of a pair is the first of the gate. A gate is worse than
    reported if its whole interval lies above `reported_cycle`, and better if it lies below
    `reported`. The median's interval lets the gates without an interval have any error at all.

    Args:
        device: A `QiskitDevice`, `CirqDevice`, `BraketDevice`, `Simulator`, or your own class,
            which gets circuits on the chip's own qubit numbers. Without one, the plans for a
            laboratory are written to `output`, or a survey that is there is read.
        couplers: Pairs of qubits, a mapping from each pair to its reported error, a file, a text
            such as "0-1,1-2", or "all" pairs of `qubits`. The default is the device's own list.
        gate: The two-qubit gate. The default is the device's native one.
        qubits: Keep to the couplers among these. The default is the device's `qubits`, or all.
        chain: Also find the best chain of so many qubits.
        since: An earlier survey, or its folder, to compare each gate with.
        diagnose: End each layer with a round of probes, and fit each gate's error budget.
        relative_epsilon: The half-width wanted for a median gate, as a share of its error. It is
            0.25 unless `shots` is given alone.
        delta: The chance that any of the intervals may miss, by default 0.05.
        slow_noise: The greatest share of an error that may vary between shots, by default 0.5.
        shots: A budget for all layers together. Alone, it is spent on the narrowest intervals.
            The default limit is three to six times what a chip of equal gates would need.
        max_circuits: The most distinct circuits, for all layers together.
        max_depth: The most gates in a sequence.
        expected_fidelity: A guess at a median gate, which sets the first depths. The default is
            the vendor's figure, or 0.99.
        passes: The passes of each round, as for `run`.
        output: A folder that keeps a run for each layer. The same call then resumes.
        bit_order: "little" if a laboratory's counts have qubit 0 last.
        seed: Makes the plans, and a simulation, repeatable.
        executor: Where to draw, simulate and analyse the blocks. The default is a thread a core.

    Returns:
        An entry for every coupler. One that is dead or cannot be read says so in its `status`.

    Raises:
        GatefidError: If the couplers or the gate are not known, an option is out of range, the
            device fails, or `output` holds another survey. Options are checked before any shot.

    Example:
        >>> device = gatefid.devices.Simulator("local-depolarizing:0.01")
        >>> ring = [(0, 1), (1, 2), (2, 3), (3, 0)]
        >>> found = gatefid.survey(device, couplers=ring, gate="cz", shots=6000, seed=1)
        >>> low, high = found.median_error_interval
        >>> found.layers, low < 0.012 < high
        (2, True)
    """
    if device is not None:
        check_device(device)
    elif output is None:
        raise OptionError(
            "A survey needs a device, or else a folder for a laboratory's plans.",
            "Name a device with --device, or a folder with -o (device and output in Python).",
        )
    options = {
        "relative_epsilon": relative_epsilon,
        "delta": delta,
        "slow_noise": slow_noise,
        "shots": shots,
        "max_circuits": max_circuits,
        "max_depth": max_depth,
        "expected_fidelity": expected_fidelity,
        "seed": seed,
    }
    given = {name: value for name, value in options.items() if value is not None}
    folder, host = None if output is None else Path(output).expanduser(), host_of(device)
    chip = None
    if device is not None or any(each is not None for each in (couplers, gate, qubits)):
        chip = chosen_chip(host, couplers, gate, qubits)
    record = _record(folder, chip, given, by_laboratory=device is None)
    if diagnose or record.probes:
        record = with_probes(record)
    if bit_order is not None:
        record = _with_bit_order(record, bit_order)
    if device is not None and record.bit_order == "little":
        raise OptionError(
            f"{folder} holds a laboratory's counts in little bit order, which no device adds to.",
            "Leave the device out, or give another output folder.",
        )
    if chain is not None:
        checked_length(chain, len({qubit for each in record.couplers for qubit in each.qubits}))
    earlier = _earlier(since, chip, folder, executor)
    work = Surveying(record, folder, executor=executor, diagnose=bool(diagnose))
    if device is None:
        found = work.in_laboratory(chip) if record.by_laboratory else work.read()
    else:
        assert chip is not None
        found = work.measure(host, chip, None if passes is None else checked_passes(passes))
    if earlier is not None and found.shots:
        found = found.compared_with(earlier)
    return found if chain is None or not found.shots else _with_chain(found, chain)


def _record(
    folder: Path | None, chip: Chip | None, given: dict[str, Any], *, by_laboratory: bool
) -> Record:
    if folder is not None and (chip is None or record_path(folder).exists()):
        return resumed_record(read_record(folder), chip, given, folder)
    if folder is not None and any(any(folder.glob(name)) for name in ("round-*", "layer-*")):
        raise DataError(f"{folder} holds other runs already.", "Give another output folder.")
    assert chip is not None
    return new_record(chip, given, by_laboratory=by_laboratory)


def _with_bit_order(record: Record, bit_order: str) -> Record:
    if bit_order not in ("big", "little"):
        raise OptionError(f"{bit_order!r:.40} is not a bit order.", "Use 'big' or 'little'.")
    if bit_order == "big":
        return replace(record, bit_order="big")
    if not record.by_laboratory:
        raise OptionError("bit_order is for a laboratory's counts files.", "Leave it out.")
    return replace(record, bit_order="little")


def _earlier(
    since: "str | os.PathLike[str] | Survey | None",
    chip: Chip | None,
    folder: Path | None,
    executor: Executor | None,
) -> Survey | None:
    """The survey to compare with. It is read first, so that no shot is paid for in vain."""
    if since is None:
        return None
    if not isinstance(since, Survey):
        if not isinstance(since, str | os.PathLike):
            raise OptionError(f"since is {since!r:.60}.", "Give a Survey, or its folder.")
        path = Path(since).expanduser()
        if folder is not None and path.resolve() == folder.resolve():
            raise OptionError(
                f"{path} is both the earlier survey and the output.", "Give a new output folder."
            )
        since = Surveying(read_record(path), path, executor=executor).read()
    if chip is not None:
        gates = [(c.gate, c.qubits, chip.gates[c.gate].target.matrix) for c in chip.couplers]
        check_comparable(gates, since)
    return since


def _with_chain(found: Survey, qubits: int) -> Survey:
    """A chain that is not to be had must not cost the user the survey."""
    try:
        return replace(found, chain=found.best_chain(qubits))
    except GatefidError as error:
        return replace(found, warnings=(*found.warnings, Note(Topic.ADVICE, str(error))))
