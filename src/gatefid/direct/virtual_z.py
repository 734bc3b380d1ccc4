"""The fidelity up to Z rotations, under the paper's protocols.

The best fidelity over the shots that also certify it would be biased upwards. So some shots choose
the phases, and the others certify the gate with those phases.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.arrays import distinct_rows
from gatefid.direct.analysis.conclusion import conclude
from gatefid.direct.analysis.fit import calibration_for
from gatefid.direct.analysis.phases import likeliest_phases, likeliest_phases_around
from gatefid.direct.designs.existing.completion import UndeterminedError
from gatefid.direct.designs.existing.design import plan_for
from gatefid.direct.designs.proposal import expected_chances
from gatefid.direct.designs.sampled.samplers import settings_of_cells
from gatefid.direct.diagnostics.subdesign import choose_in_groups
from gatefid.direct.existing import as_existing
from gatefid.direct.planning.planner import Planner
from gatefid.direct.protocols.table import CHOI, inputs_of
from gatefid.errors import DataError, LimitError, OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.family import after_pilots
from gatefid.limits import MAX_SHOTS
from gatefid.notes import Note, Topic
from gatefid.parallel import serial_blas
from gatefid.results.certificate import with_cost, with_phases
from gatefid.results.result import Result
from gatefid.statistics.betting import nats
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned

MAX_BLOCK_QUBITS = 8
_TOMOGRAPHY_QUBITS = 3

_MARGIN = 1.1
"""Over the normal approximation of the half-width, for skewed scores and unlucky runs."""

_SETTINGS_A_QUBIT = 32
"""About one random setting in eight shows a given qubit's cosine, and as many its sine."""

_SHOTS_A_QUBIT = 25
"""N pilot shots leave about 1.25/N of fidelity a qubit, so this over epsilon leaves epsilon/20."""

_MOST_SHARE = 0.25
"""The largest share of the shots that goes on finding the phases."""

WITH_THESE_PHASES = Note(
    Topic.PHASES,
    "The phases come from shots of their own, and the interval is for the gate with these phases. "
    "Its lower limit holds for the best phases too, which may be slightly better.",
)


def plan_up_to_z(gate: Gate, options: Options) -> Plan:
    """Every product input in every local basis, which determines the fidelity for any phases."""
    n = gate.qubits
    if n > _TOMOGRAPHY_QUBITS or options.protocol not in (None, CHOI.name) or options.calibrate:
        raise OptionError(
            f"A plan for unknown Z phases is a choi plan of at most {_TOMOGRAPHY_QUBITS} qubits, "
            "without calibration circuits, or an amplified one.",
            "Use `estimate`, which finds the phases first, or the amplified protocol.",
        )
    inputs = CHOI.inputs(n)[0]
    prepare, measure = settings_of_cells(inputs, np.arange(18**n))
    least = max(options.device.least_shots, 2)
    _check_room(options, least * 18**n, 18**n)
    settings = Settings.of(prepare, measure, np.ones(18**n, np.int64))
    typical = turned(gate, np.ones(n)).target
    with serial_blas():
        (scores,) = plan_for(typical, settings, options.delta, options.expected_fidelity).parts
        chances = expected_chances(typical, settings, options.expected_fidelity)
        variance = float((scores.terms.factors[0].table ** 2 * chances).sum()) / (1 - _MOST_SHARE)
        width = _MARGIN * inputs.scale * math.sqrt(2 * nats(options.delta) * variance)
        wanted = math.ceil((width / options.epsilon) ** 2) if options.epsilon else MAX_SHOTS
        each = max(min(wanted, (options.shots or MAX_SHOTS) // len(settings)), least)
        settings = replace(settings, shots=settings.shots * each)
        made = plan_for(gate.target, settings, options.delta, options.expected_fidelity)
    return replace(
        made,
        id=plan_id(gate, settings),
        gate=gate,
        design="tomography",
        least_shots=options.device.least_shots,
        epsilon=options.epsilon,
        half_width=min(width / math.sqrt(each), 1.0),
        seed=options.seed,
        reason="its counts can be scored with any Z phases, by `gatefid analyze --up-to z`",
    )


def phase_pilot(gate: Gate, options: Options) -> Plan:
    """Random settings that find the phases. What follows it is checked before it is paid for."""
    pilot, general = _pilot(gate, options), np.ones(gate.qubits)
    before = 2 * general if options.up_to == "z-around" else None
    Planner.choose(turned(gate, general, before), after_pilots(options, [pilot]))
    return pilot


def found_phases(
    gate: Gate, pilots: Sequence[Round], options: Options
) -> tuple[tuple[float, ...], tuple[float, ...] | None]:
    """The angles to apply after the gate, and under "z-around" those before it."""
    plan, counts = pilots[0]
    with serial_blas():
        if options.up_to == "z":
            return tuple(likeliest_phases(gate.target, plan.settings, counts).tolist()), None
        after, before = likeliest_phases_around(gate.target, plan.settings, counts)
    return tuple(after.tolist()), tuple(before.tolist())


def analyze_up_to_z(data: Round, options: Options) -> Result:
    """A random share of each setting's shots finds the phases. The split is the same each time."""
    plan = data.plan
    if inputs_of(plan).entangled:
        raise OptionError(
            "Counts with entangled inputs cannot be scored again with other Z phases.",
            "Use `gatefid estimate --up-to z`, or tomography data.",
        )
    _check_width(plan.gate)
    counts = data.counts.take(plan.settings.gated[data.counts.setting])
    # One fixed seed would take the same quantile of every data set, which is no random share.
    rng = np.random.default_rng(list(counts.digest()))
    shots = counts.shots_by_setting(plan.circuits)
    # The half-width is about 1/√N, of which the pilot's error should again take a twentieth.
    share = min(_sides(options) * _SHOTS_A_QUBIT / math.sqrt(counts.shots), _MOST_SHARE)
    wanted = np.minimum(np.floor(share * shots + rng.random(len(shots))), np.maximum(shots - 1, 0))
    spent = choose_in_groups(counts.setting, counts.count, wanted.astype(np.int64), rng)
    if not spent.any():
        raise DataError(
            "No shots can be spared to find the Z phases.", "Take several shots of each setting."
        )
    phases, before = found_phases(plan.gate, [Round(plan, replace(counts, count=spent))], options)
    rest = replace(counts, count=counts.count - spent).merged()
    target = turned(plan.gate, phases, before).target
    try:
        scored = as_existing(target, plan.settings, rest, plan.delta, plan.expected_fidelity)
    except UndeterminedError as error:
        error.cause = f"With Z phases the gate is another, and needs more settings. {error.cause}"
        error.remedy += " Or let `gatefid estimate --up-to z` choose the settings."
        raise
    scored = scored._replace(plan=replace(scored.plan, pulse_error=plan.pulse_error))
    result = conclude(
        [scored], calibration_for([data], options.calibration), options.threshold, hint_phases=False
    )
    result = with_phases(result, phases, before, WITH_THESE_PHASES)
    aside = data.counts.shots - rest.shots
    return with_cost(result, aside, plan.circuits - scored.plan.circuits, aside)


def _sides(options: Options) -> int:
    """The angles to find on each qubit."""
    return 2 if options.up_to == "z-around" else 1


def _check_width(gate: Gate) -> int:
    widest = max(len(block.qubits) for block in gate.target.components)
    if widest > MAX_BLOCK_QUBITS:
        raise LimitError(
            f"Z phases can be found for at most {MAX_BLOCK_QUBITS} connected qubits, not {widest}.",
            "Apply the phases in the gate itself, and leave up_to out.",
        )
    return widest


def _check_room(options: Options, shots: int, circuits: int) -> None:
    limits = {"shots": (options.shots, shots), "max_circuits": (options.max_circuits, circuits)}
    for name, (limit, least) in limits.items():
        if limit is not None and limit < least:
            raise OptionError(
                f"{name} is {limit}, too few to find the Z phases as well.",
                f"Raise it to {least} or more.",
            )


def _pilot(gate: Gate, options: Options) -> Plan:
    """It has no scores and needs no seed.

    Its settings must stay as they are, since older folders hold its counts without its plan.
    """
    n, rows = gate.qubits, _sides(options) * _SETTINGS_A_QUBIT * max(_check_width(gate), 2)
    rng = np.random.default_rng(0)
    prepare, measure = (rng.integers(*span, (rows, n), dtype=np.uint8) for span in ((0, 6), (1, 4)))
    distinct = np.sort(distinct_rows(prepare, measure)[0])
    epsilon = options.epsilon or 1 / math.sqrt(options.shots or 1)
    shots = min(
        _sides(options) * _SHOTS_A_QUBIT * n / epsilon, _MOST_SHARE * (options.shots or math.inf)
    )
    each = max(int(shots // len(distinct)), least := options.device.least_shots)
    _check_room(options, 2 * least * len(distinct), 2 * len(distinct))
    settings = Settings.of(prepare[distinct], measure[distinct], np.full(len(distinct), each))
    return Plan(
        id=plan_id(gate, settings),
        gate=gate,
        settings=settings,
        parts=(),
        protocol=CHOI.name,
        estimator=options.estimator,
        design="pilot",
        finds_phases=True,
        least_shots=least,
        epsilon=None,
        delta=options.delta,
        expected_fidelity=options.expected_fidelity,
        half_width=1.0,
        seed=options.seed,
    )
