"""Measured Pauli expectation values against the ideal ones, and the settings that deviate most."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from gatefid.arrays import Floats, Ints, add_up, distinct_rows
from gatefid.direct.analysis.scoring import parities
from gatefid.direct.calibration.correction import inverse_by_qubit
from gatefid.direct.diagnostics import ideal_values
from gatefid.direct.diagnostics.ideal_values import Paulis
from gatefid.direct.diagnostics.omission import NO_COUNTS, Omission
from gatefid.experiment.counts import Counts
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings, measure_text, prepare_text
from gatefid.results.findings import Findings

NAMED = 8

_MOST_CELLS = 5e7
_MOST_VALUES = 1e6
_BIN = 0.1
_LEAST_SETTINGS_A_BIN = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Values:
    """A row for each Pauli of each setting."""

    setting: Ints
    ideal: Floats
    measured: Floats
    stderr: Floats
    shots: Ints

    @property
    def sigmas(self) -> Floats:
        return np.abs(self.measured - self.ideal) / self.stderr


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlier:
    """A setting, and the one of its Paulis that is the most standard errors from ideal."""

    id: str | None
    prepare: str
    measure: str
    pauli: str
    ideal: float
    measured: float
    stderr: float
    shots: int
    sigmas: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """Values of about equal `ideal`, pooled. The error is from the scatter between settings."""

    ideal: Floats
    gap: Floats
    stderr: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Deviations:
    """`compared` of the `settings` were looked at: all, or those with the most shots.

    With a flawless gate, noise takes any value past `chance` standard errors in at most about one
    run in twenty.
    """

    values: Values
    trend: Trend
    worst: tuple[Outlier, ...]
    chance: float
    compared: int
    settings: int


def deviations(result: Findings) -> Deviations | Omission:
    """Rounds are pooled, and readout is corrected as in the result. Leaked shots are left out."""
    if not result._data:
        return NO_COUNTS
    rounds, calibration, plan = result._data, result._calibration, result._data[0].plan
    settings, counts = _pooled(rounds)
    counts = counts.take(~counts.leaked).pooled()
    stated = _stated(rounds)
    cells, bits = (0.0, plan.qubits) if stated is not None else ideal_values.work(plan)
    available = int(settings.gated.sum())
    settings, counts = _affordable(settings, counts, cells, bits)
    if not len(settings):
        return Omission("The ideal values of so large a gate would take too long to compute.")
    if stated is None:
        paulis = list(ideal_values.computed_values(plan, settings))
    else:
        qubits = tuple(range(plan.qubits))
        paulis = [Paulis(qubits=qubits, used=settings.measure > 0, ideal=stated[settings.number])]
    inverse_readout = inverse_by_qubit(calibration) if calibration else None
    pieces = [_values(each, counts, settings.shots, inverse_readout) for each in paulis]
    values = Values(
        setting=np.concatenate([piece.setting for piece in pieces]),
        ideal=np.concatenate([piece.ideal for piece in pieces]),
        measured=np.concatenate([piece.measured for piece in pieces]),
        stderr=np.concatenate([piece.stderr for piece in pieces]),
        shots=np.concatenate([piece.shots for piece in pieces]),
    )
    if not len(values.ideal):
        return Omission("No setting measures a qubit.")
    source = np.repeat(np.arange(len(pieces)), [len(piece.ideal) for piece in pieces])
    worst = tuple(_outlier(rounds, settings, paulis[source[r]], values, r) for r in _worst(values))
    chance = -NormalDist().inv_cdf(0.025 / len(values.ideal))
    return Deviations(
        values=values,
        trend=_trend(values),
        worst=worst,
        chance=chance,
        compared=len(settings),
        settings=available,
    )


def _pooled(rounds: Sequence[Round]) -> tuple[Settings, Counts]:
    """The distinct circuits, numbered by where they stand in the rounds laid end to end."""
    if len(rounds) == 1:
        return rounds[0].plan.settings, rounds[0].counts
    every = Settings.join([plan.settings for plan, _ in rounds])
    first, group = every.circuits()
    np.minimum.at(first, group, every.number)
    starts = np.cumsum([0, *(plan.circuits for plan, _ in rounds)])
    renumbered = [
        Counts(group[start + counts.setting], counts.outcome, counts.count)
        for start, (_, counts) in zip(starts, rounds, strict=False)
    ]
    return every.take(first), Counts.join(renumbered)


def _stated(rounds: Sequence[Round]) -> Floats | None:
    found = [ideal_values.stated_values(plan) for plan, _ in rounds]
    known = [values for values in found if values is not None]
    return np.concatenate(known) if len(known) == len(found) else None


def _affordable(
    settings: Settings, counts: Counts, cells: float, bits: int
) -> tuple[Settings, Counts]:
    """The settings with the most shots, as many as can be compared in a second or so."""
    shots = counts.shots_by_setting(len(settings))
    gated = np.random.default_rng(0).permutation(np.flatnonzero(settings.gated & (shots > 0)))
    order = gated[np.argsort(-shots[gated], kind="stable")]
    cost = cells + bits * np.bincount(counts.setting, minlength=len(settings))[order]
    most = int(_MOST_VALUES * settings.qubits / bits)
    used = np.zeros(len(settings), bool)
    used[order[np.cumsum(cost) <= _MOST_CELLS][:most]] = True
    rows = used[counts.setting]
    kept = Counts(
        (np.cumsum(used) - 1)[counts.setting[rows]], counts.outcome[rows], counts.count[rows]
    )
    return replace(settings, shots=shots).take(used), kept


def _values(paulis: Paulis, counts: Counts, shots: Ints, inverse_readout: Floats | None) -> Values:
    used, bits = paulis.used[counts.setting], counts.outcome[:, paulis.qubits]
    parity = parities(
        bits, used, None if inverse_readout is None else inverse_readout[list(paulis.qubits)]
    )
    mean = add_up(counts.setting, counts.count * parity, len(shots)) / shots
    square = add_up(counts.setting, counts.count * parity**2, len(shots)) / shots
    # The larger of the ideal and the observed variance, the latter as if one more shot had fallen
    # each way: a few shots that happen to agree are no evidence.
    steady = np.minimum(paulis.ideal**2, (mean * shots / (shots + 2)) ** 2)
    stderr = np.sqrt((square - steady) / shots)
    real = np.flatnonzero(paulis.used.any(axis=1))
    return Values(
        setting=real,
        ideal=paulis.ideal[real],
        measured=mean[real],
        stderr=stderr[real],
        shots=shots[real],
    )


def _worst(values: Values) -> list[int]:
    """The rows of `values` that deviate most, one of each setting."""
    order = np.argsort(-values.sigmas, kind="stable")
    order = order[np.abs(values.measured - values.ideal)[order] > 1e-9]
    firsts = np.unique(values.setting[order], return_index=True)[1]
    return [int(row) for row in order[np.sort(firsts)[:NAMED]]]


def _outlier(
    rounds: Sequence[Round], settings: Settings, paulis: Paulis, values: Values, row: int
) -> Outlier:
    setting = values.setting[row]
    used = np.zeros(settings.qubits, bool)
    used[list(paulis.qubits)] = paulis.used[setting]
    measure = settings.measure[setting]
    return Outlier(
        id=_name(rounds, int(settings.number[setting])),
        prepare=prepare_text(settings.prepare[setting]),
        measure=measure_text(measure),
        pauli=measure_text(measure * used),
        ideal=float(values.ideal[row]),
        measured=float(values.measured[row]),
        stderr=float(values.stderr[row]),
        shots=int(values.shots[row]),
        sigmas=float(values.sigmas[row]),
    )


def _name(rounds: Sequence[Round], number: int) -> str | None:
    """The setting's id in the first round that ran it."""
    for plan, _ in rounds:
        if number < plan.circuits:
            break
        number -= plan.circuits
    return plan.setting_id(number) if plan.is_planned else None


def _trend(values: Values) -> Trend:
    group = np.rint((values.ideal + 1) / _BIN + 1e-6).astype(np.int64)
    weight, gap = values.shots.astype(float), values.measured - values.ideal
    total = np.maximum(np.bincount(group, weight), 1)
    mean = np.bincount(group, weight * gap) / total
    first, cluster = distinct_rows(group, values.setting)
    scatter = np.bincount(cluster, weight * (gap - mean[group]))
    clusters = np.bincount(group[first])
    variance = np.bincount(group[first], scatter**2) * clusters / np.maximum(clusters - 1, 1)
    kept = clusters >= _LEAST_SETTINGS_A_BIN
    ideal = np.bincount(group, weight * values.ideal) / total
    return Trend(ideal=ideal[kept], gap=mean[kept], stderr=(np.sqrt(variance) / total)[kept])
