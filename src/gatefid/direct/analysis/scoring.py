"""Score the outcomes that occurred."""

from dataclasses import dataclass, replace

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, from_digits, ranges, slices, to_digits
from gatefid.direct.analysis.flagged import flagged
from gatefid.direct.designs.sampled.overlap import overlap_table
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import Terms
from gatefid.experiment.settings import Settings
from gatefid.parallel import run_tasks
from gatefid.quantum.tensors import along_axes
from gatefid.targets.target import Target

_AMPLITUDES_A_TASK = 1 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Scored:
    """A row for each term and each outcome of its setting, term by term."""

    term: Ints
    times: Ints
    score: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """For each term, over the shots of its setting. `variance` divides by `shots`."""

    shots: Floats
    mean: Floats
    variance: Floats
    least: Floats
    greatest: Floats

    @property
    def variance_of_mean(self) -> Floats:
        return self.variance / np.maximum(self.shots - 1, 1)

    @property
    def variance_of_centred_mean(self) -> Floats:
        """One shot has no spread of its own, so there take that about the predicted mean, 0."""
        return np.where(self.shots > 1, self.variance_of_mean, self.mean**2)


@dataclass(frozen=True, eq=False, kw_only=True)
class TermWeights:
    """An estimate, written as `constant` + Σ_terms weight·(the term's mean score)."""

    weight: Floats
    constant: float


def score(
    plan: Plan, terms: Terms, counts: Counts, inverse_readout: Floats | None = None
) -> Scored:
    """Score merged `counts`, which must have shots for every term.

    `inverse_readout` turns scores by true outcome into scores by reported outcome: each qubit's
    on its own (n, 2, 2), or all together (d, d). Flagged shots score as `flagged` says.
    """
    term, rows = rows_of(plan, terms, counts)
    leaked = counts.leaked[rows]
    if leaked.any():
        bits = replace(counts, outcome=counts.outcome & 1)
        values = _values(plan, terms, bits, (term, rows), inverse_readout)
        values[leaked] = flagged(plan, terms, counts).score[term[leaked]]
    else:
        values = _values(plan, terms, counts, (term, rows), inverse_readout)
    return Scored(term=term, times=counts.count[rows], score=values)


def rows_of(plan: Plan, terms: Terms, counts: Counts) -> tuple[Ints, Ints]:
    """Each pair of a term and a row of merged counts on its setting, term by term."""
    starts, lengths = _extents(plan, counts)
    term = np.repeat(np.arange(len(terms.setting)), lengths[terms.setting])
    return term, ranges(starts[terms.setting], lengths[terms.setting])


def _extents(plan: Plan, counts: Counts) -> tuple[Ints, Ints]:
    lengths = np.bincount(counts.setting, minlength=plan.circuits)
    return np.cumsum(lengths) - lengths, lengths


def _values(
    plan: Plan,
    terms: Terms,
    counts: Counts,
    pairs: tuple[Ints, Ints],
    inverse_readout: Floats | None,
) -> Floats:
    term, rows = pairs
    if terms.overlap:
        return _overlaps(plan, counts, inverse_readout)[rows]
    if inverse_readout is not None and inverse_readout.ndim == 2:
        outcome = from_digits(counts.outcome)[rows]
        return _jointly_corrected(plan, terms, (term, outcome), inverse_readout)
    values = terms.weight[term]
    in_parity = np.ones(plan.qubits, bool)
    for factor in terms.factors:
        qubits = list(factor.qubits)
        table = factor.table
        if inverse_readout is not None:
            table = along_axes(table, list(inverse_readout[qubits]))
        values = values * table[factor.row[term], from_digits(counts.outcome[:, qubits])[rows]]
        in_parity[qubits] = False
    if in_parity.any():
        used = (plan.settings.measure[counts.setting] > 0) & in_parity
        values = values * parities(counts.outcome, used, inverse_readout)[rows]
    return values


def corrected(table: Floats, inverse_readout: Floats) -> Floats:
    """Rows of scores by reported outcome, from scores by true outcome."""
    if inverse_readout.ndim == 2:
        return table @ inverse_readout.T
    return along_axes(table, list(inverse_readout))


def outcome_counts(plan: Plan, terms: Terms, counts: Counts) -> Floats:
    """How often each term's setting gave each outcome, (terms, d). Flagged shots are left out."""
    d, counts = 1 << plan.qubits, counts.take(~counts.leaked)
    cell = counts.setting * d + from_digits(counts.outcome)
    table = np.bincount(cell, counts.count, plan.circuits * d).reshape(-1, d)
    return table[terms.setting].astype(float)


def _jointly_corrected(
    plan: Plan, terms: Terms, cells: tuple[Ints, Ints], inverse_readout: Floats
) -> Floats:
    """A correction that mixes the qubits needs each term's score for every outcome.

    `cells` are pairs of a term and an outcome, sorted by term.
    """
    term, outcome = cells
    bits = to_digits(np.arange(1 << plan.qubits), plan.qubits)
    values = np.zeros(len(term))
    for chunk in slices(len(terms.setting), _AMPLITUDES_A_TASK >> plan.qubits):
        used = plan.settings.measure[terms.setting[chunk]] > 0
        table = terms.weight[chunk, None]
        for factor in terms.factors:
            qubits = list(factor.qubits)
            table = table * factor.table[factor.row[chunk]][:, from_digits(bits[:, qubits])]
            used[:, qubits] = False
        table = table * (1.0 - 2.0 * (used.astype(float) @ bits.T % 2))
        rows = slice(*np.searchsorted(term, [chunk.start, chunk.stop]))
        values[rows] = corrected(table, inverse_readout)[term[rows] - chunk.start, outcome[rows]]
    return values


def signs_by_bit(inverse_readout: Floats) -> Floats:
    """The unbiased stand-ins (n, 2) for +1 and −1, by reported bit."""
    return inverse_readout[:, :, 0] - inverse_readout[:, :, 1]


def parities(outcome: Codes, used: np.ndarray, inverse_readout: Floats | None) -> Floats:
    """The parity of each row's used bits, corrected for readout if there are `inverse_readout`."""
    if inverse_readout is None:
        signs: Floats = 1.0 - 2.0 * np.bitwise_xor.reduce(outcome & used, axis=1)
        return signs
    product = np.ones(len(outcome))
    for qubit, values in enumerate(signs_by_bit(inverse_readout)):
        product *= np.where(used[:, qubit], values[outcome[:, qubit]], 1)
    return product


def _overlaps(plan: Plan, counts: Counts, inverse_readout: Floats | None) -> Floats:
    starts, lengths = _extents(plan, counts)
    settings, outcome = plan.settings.by_input(), from_digits(counts.outcome)
    places, tasks = [], []
    for chunk in slices(len(settings), _AMPLITUDES_A_TASK >> plan.qubits):
        own = settings.take(chunk)
        places.append(ranges(starts[own.number], lengths[own.number]))
        cells = (np.repeat(np.arange(len(own)), lengths[own.number]), outcome[places[-1]])
        tasks.append((plan.gate.target, inputs_of(plan), own, cells, inverse_readout))
    values = np.zeros(len(counts))
    for rows, found in zip(places, run_tasks(_overlap_task, tasks, None, "Scoring"), strict=True):
        values[rows] = found
    return values


def _overlap_task(
    target: Target,
    inputs: Inputs,
    settings: Settings,
    cells: tuple[Ints, Ints],
    inverse_readout: Floats | None,
) -> Floats:
    table = overlap_table(target, inputs, settings.prepare, settings.measure)
    return (table if inverse_readout is None else corrected(table, inverse_readout))[cells]


def summarise(scored: Scored) -> Summary:
    """Each term's sample statistics."""
    starts = np.flatnonzero(np.diff(scored.term, prepend=-1))
    count = scored.times.astype(float)
    shots = np.add.reduceat(count, starts)
    mean = np.add.reduceat(count * scored.score, starts) / shots
    squares = np.add.reduceat(count * (scored.score - mean[scored.term]) ** 2, starts)
    least = np.minimum.reduceat(scored.score, starts)
    return Summary(
        shots=shots,
        mean=mean,
        variance=squares / shots,
        least=least,
        greatest=np.maximum.reduceat(scored.score, starts),
    )
