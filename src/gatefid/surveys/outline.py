"""Lay a survey out: its options, its layers, and the run that each layer is."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gatefid.amplified.design.schedule import LEAST_CIRCUITS, LEAST_SHOTS
from gatefid.devices.chips.chip import Chip, Coupler
from gatefid.errors import DataError, LimitError, OptionError
from gatefid.experiment.hardware import DeviceLimits, QubitLabel
from gatefid.experiment.options import Options, checked_options
from gatefid.experiment.run import Run
from gatefid.limits import MAX_QUBITS
from gatefid.surveys.colouring import colour_edges
from gatefid.surveys.comparison import is_same
from gatefid.surveys.findings import DEAD_ERROR
from gatefid.surveys.record import Record, SurveyOptions
from gatefid.surveys.rounds import default_shots
from gatefid.surveys.selection import side_by_side
from gatefid.targets.gate import Gate

DEFAULT_RELATIVE_EPSILON = 0.25

_FIXED = ("relative_epsilon", "delta", "expected_fidelity", "seed")
"""A survey is resumed only with these as they were."""

_LEAST_EXPECTED = 1e-4
"""A smaller reported error is not believed to the point of making the first sequences that deep."""


def new_record(chip: Chip, given: Mapping[str, Any], *, by_laboratory: bool) -> Record:
    """The survey of a chip, with the options that the user has `given`."""
    places = colour_edges([coupler.qubits for coupler in chip.couplers])
    if 2 * len(places[0]) > MAX_QUBITS:
        raise LimitError(
            f"A layer of this chip has {2 * len(places[0]):,} qubits, and {MAX_QUBITS:,} fit.",
            "Survey the chip in parts, with --qubits.",
        )
    defaults: dict[str, Any] = {"expected_fidelity": 1 - _expected_error(chip.couplers)}
    if "shots" not in given:
        defaults["relative_epsilon"] = DEFAULT_RELATIVE_EPSILON
    return Record(
        layers=tuple(tuple(chip.couplers[place] for place in layer) for layer in places),
        positions=dict(chip.positions),
        options=_checked({**defaults, **given}, len(places)),
        by_laboratory=by_laboratory,
    )


def resumed_record(
    stored: Record, chip: Chip | None, given: Mapping[str, Any], folder: Path
) -> Record:
    """The stored survey with any new limits. It keeps its layers and the vendor's figures.

    Raises:
        DataError: The `chip`, if one was named, or an option in `given` is not the stored one.
    """
    options = _checked({**dict(stored.options), **given}, len(stored.layers))
    differences = [
        f"{name} was {old!r}, and is {new!r}"
        for name in _FIXED
        if (old := getattr(stored.options, name)) != (new := getattr(options, name))
    ]
    if chip is not None:
        then, now = ({(c.edge, c.gate): c for c in each.couplers} for each in (stored, chip))
        for one, other, verb in ((then, now, "has"), (now, then, "lacks")):
            odd = [one[key] for key in one if key not in other]
            differences += [f"it {verb} {c.gate} on qubits {list(c.qubits)}" for c in odd[:1]]
        differences += [
            f"its {old.gate} runs on qubits {list(old.qubits)}, in that order"
            for key, old in then.items()
            if key in now and not _is_alike(old, now[key], chip.gates[old.gate])
        ]
    if differences:
        raise DataError(
            f"{folder} holds another survey: {differences[0]}.",
            "Repeat the options that made it to resume, or give another output folder. "
            f"`gatefid survey -o {folder}` alone gives the result of what is there.",
        )
    return replace(stored, options=options)


def with_probes(record: Record) -> Record:
    """The survey with a round of probes at the end of each layer."""
    for name, least in (("shots", 2000), ("max_circuits", 100)):
        limit, least = getattr(record.options, name), least * len(record.layers)
        if limit is not None and limit < least:
            raise OptionError(
                f"{name} is {limit:,}, which is too little for error budgets.",
                f"Allow at least {least:,}.",
            )
    return replace(record, probes=True)


def layer_gate(layer: Sequence[Coupler], gates: Mapping[str, Gate]) -> Gate:
    """The gate of a layer, from the two-qubit `gates` by their names."""
    counted = Counter(coupler.gate for coupler in layer)
    name = " and ".join(f"{count} × {gate}" for gate, count in counted.items())
    return side_by_side([gates[coupler.gate] for coupler in layer], name)


def layer_qubits(layer: Sequence[Coupler]) -> list[QubitLabel]:
    """The chip's label of each qubit of the layer's gate."""
    return [qubit for coupler in layer for qubit in coupler.qubits]


def layer_run(record: Record, place: int, gate: Gate, limits: DeviceLimits) -> Run:
    """The run of a layer before its first round.

    Every gate of the chip gets the same share of delta, so all the intervals hold together. Every
    layer gets the same share of each limit, since a shot serves all its gates at once.
    """
    asked, layers = record.options, len(record.layers)
    stream = np.random.SeedSequence(asked.seed, spawn_key=(place,))
    given: dict[str, Any] = dict(asked) | {
        "delta": asked.delta * len(record.layers[place]) / len(record.couplers),
        "shots": asked.shots and asked.shots // layers,
        "max_circuits": asked.max_circuits and asked.max_circuits // layers,
        "seed": int(stream.generate_state(1, np.uint64)[0]),
    }
    options = replace(checked_options(gate.qubits, protocol="amplified", **given), device=limits)
    if options.shots is None:
        reported = _reported(record.layers[place])
        options = replace(options, shots=default_shots(gate, options, reported))
    if record.probes:  # no circuit has less than a shot, so this limits nothing
        options = replace(options, probes=True, max_circuits=options.max_circuits or options.shots)
    return Run(gate=gate, options=options)


def _is_alike(one: Coupler, other: Coupler, gate: Gate) -> bool:
    """Whether the gate does the same on both, which may list its qubits in either order."""
    return is_same(*((each.gate, each.qubits, gate.target.matrix) for each in (one, other)))


def _checked(given: Mapping[str, Any], layers: int) -> SurveyOptions:
    options: Options = checked_options(2, protocol="amplified", **given)
    for name, least in (("shots", LEAST_SHOTS), ("max_circuits", LEAST_CIRCUITS)):
        if (limit := getattr(options, name)) is not None and limit < layers * least:
            raise OptionError(
                f"The limit of {limit} on {name.removeprefix('max_')} is too small for a survey "
                f"in {layers} layer(s).",
                f"The smallest {name} that works is {layers * least}.",
            )
    return SurveyOptions(**{name: getattr(options, name) for name in SurveyOptions.model_fields})


def _reported(couplers: Sequence[Coupler]) -> list[float]:
    """The errors of the cycles that work, by the vendor's figures."""
    return [
        coupler.reported + (coupler.reported_layer or 0)
        for coupler in couplers
        if coupler.reported and coupler.reported < DEAD_ERROR
    ]


def _expected_error(couplers: Sequence[Coupler]) -> float:
    """The vendor's median, which only sets the depth of the first pilot."""
    cycles = _reported(couplers)
    return min(max(statistics.median(cycles), _LEAST_EXPECTED), DEAD_ERROR) if cycles else 0.01
