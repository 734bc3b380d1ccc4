"""The state fidelity ⟨φ|D(ρ)|φ⟩ of each input, where the design estimates it without bias."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Array, Codes, Floats, Ints, distinct_rows
from gatefid.direct.analysis.scoring import score, summarise
from gatefid.direct.calibration import correction
from gatefid.direct.diagnostics.omission import NO_COUNTS, Omission
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.rounds import Round
from gatefid.experiment.scores import DrawnScores
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.results.findings import Findings

MOST_INPUTS = 1100
LEAST_DRAWS = 5
"""An input's scatter cannot be judged from fewer draws."""


@dataclass(frozen=True, eq=False, kw_only=True)
class InputFidelities:
    """A row for each input with enough data, of the `size` that one fidelity averages over."""

    prepare: Codes
    value: Floats
    stderr: Floats
    shots: Ints
    size: int


def by_input(result: Findings) -> tuple[InputFidelities, ...] | Omission:
    """One table for `two-design`, and one for each basis of `classical`.

    Readout is corrected as in the result. Initial-state errors are not.
    """
    if not result._data:
        return NO_COUNTS
    if inputs_of(result._data[0].plan).for_process:
        return Omission(
            "The choi protocol scores inputs jointly, so no input has a fidelity of its own. "
            "The classical and two-design protocols give one."
        )
    if result.leakage is not None:
        return Omission("Some shots leaked, and their scores serve only the gate as a whole.")
    rounds, calibration, plan = result._data, result._calibration, result._data[0].plan
    if any(len(f.qubits) < plan.qubits for part in plan.parts for f in part.terms.factors):
        return Omission(
            "A layered design weights its inputs unevenly, so the mean score of one input is not "
            "its fidelity."
        )
    size = inputs_of(plan).size
    if size > MOST_INPUTS:
        return Omission(f"There are more than {MOST_INPUTS:,} inputs, too many to show each.")
    inverse_readout = correction.inverse_readout(calibration) if calibration else None
    tables = tuple(
        (_chosen if part.draws is None else _drawn)(rounds, place, size, inverse_readout)
        for place, part in enumerate(plan.parts)
    )
    if any(2 * len(table.value) < size for table in tables):
        return Omission(
            f"Most inputs were drawn fewer than {LEAST_DRAWS} times, too few for a value with an "
            "error."
        )
    return tables


def _chosen(
    rounds: Sequence[Round], place: int, size: int, inverse_readout: Floats | None
) -> InputFidelities:
    """An input's scores add up to its fidelity over `size`, plus what the ideal gate fixes."""
    pieces = []
    for plan, counts in rounds:
        terms = plan.parts[place].terms
        own = plan.settings.take(terms.setting)
        summary = summarise(score(plan, terms, counts, inverse_readout))
        chances = ideal_probabilities(plan.gate.target.outputs(own.prepare), own.measure)
        ideal = (terms.factors[0].table * chances).sum(axis=1)
        variance = summary.variance_of_centred_mean
        # Rounds are weighted by their size, as in the result.
        weight = np.full(len(ideal), summary.shots.sum())
        pieces.append((own.prepare, weight, summary.mean - ideal, variance, summary.shots))
    prepare, weight, gap, variance, shots = map(np.concatenate, zip(*pieces, strict=True))
    weight = weight * size / shots.sum()
    first, group = distinct_rows(prepare)
    value = 1 + np.bincount(group, weight * gap)
    errors = np.bincount(group, weight**2 * variance)
    return _table(prepare[first], value, errors, np.bincount(group, shots), size)


def _drawn(
    rounds: Sequence[Round], place: int, size: int, inverse_readout: Floats | None
) -> InputFidelities:
    """The mean over the draws of each input. Outside `choi` a draw has one term."""
    pieces, circuits = [], 0
    for plan, counts in rounds:
        part = plan.parts[place]
        assert isinstance(part, DrawnScores)
        summary = summarise(score(plan, part.terms, counts, inverse_readout))
        setting = part.terms.setting
        pieces.append(
            (
                plan.settings.prepare[setting],
                setting + circuits,
                part.repeats[part.draw].astype(float),
                summary.mean,
                summary.variance_of_mean,
                summary.shots * part.shots / plan.settings.shots[setting],
            )
        )
        circuits += plan.circuits
    prepare, setting, repeats, mean, noise, shots = map(np.concatenate, zip(*pieces, strict=True))
    first, group = distinct_rows(prepare)
    draws = np.bincount(group, repeats)
    value = np.bincount(group, repeats * mean) / draws
    spread = np.bincount(group, repeats * (mean - value[group]) ** 2)
    # Draws on one circuit have its shot noise in common, which their spread does not show.
    others = np.bincount(setting, repeats)[setting] - 1
    shared = np.bincount(group, repeats * others * noise)
    variance = (spread * draws / np.maximum(draws - 1, 1) + shared) / draws**2
    if not (part.terms.factors or part.terms.overlap):
        # Every input draws the identity with chance 1/d, and those draws have no setting.
        identity_draws = inverse_dimension(plan.qubits)
        value, variance = (
            identity_draws + (1 - identity_draws) * value,
            (1 - identity_draws) ** 2 * variance,
        )
    kept = draws >= LEAST_DRAWS
    shots = np.bincount(group, shots)
    return _table(prepare[first[kept]], value[kept], variance[kept], shots[kept], size)


def _table(
    prepare: Codes, value: Array, variance: Array, shots: Array, size: int
) -> InputFidelities:
    """Shots that all agree show no scatter, yet resolve no more than one part in their number."""
    taken = np.maximum(np.rint(shots), 1).astype(np.int64)
    stderr = np.maximum(np.sqrt(variance), 1 / taken)
    return InputFidelities(prepare=prepare, value=value, stderr=stderr, shots=taken, size=size)
