"""What a shot scores when a qubit is flagged as leaked or lost.

Given the mean score of its setting's outcomes, such a shot counts as fully depolarized. That makes
a trace-preserving channel D′, which every plan can estimate, and each reported fidelity of the gate
is that of D′ less L/d. The leakage rate L is the mean of the flags under weights that make the
inputs sum to 1/d, so its share is taken off the same score. docs/proof-leakage.md has the details.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gatefid.arrays import Floats, distinct_rows
from gatefid.direct.protocols.table import inputs_of
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import Terms
from gatefid.quantum import paulis
from gatefid.quantum.fidelity import inverse_dimension

_LEAST_SHARE = 1e-3
"""Of the most shots on one setting. A floor there keeps the weights' equations well posed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Flagged:
    """By term: the score of a flagged shot, and its weight in the leakage rate.

    Both are summed over chosen settings, and averaged over the draws that were measured.
    """

    score: Floats
    weight: Floats


def is_layer(plan: Plan, terms: Terms) -> bool:
    """Whether blocks drew their own settings. A flag's score in one bet then has no known range."""
    return plan.draws is not None and any(len(f.qubits) < plan.qubits for f in terms.factors)


def flagged(plan: Plan, terms: Terms, counts: Counts) -> Flagged:
    """It depends on the shots of each setting, and on no outcome."""
    inputs, ones = inputs_of(plan), np.ones(len(terms.setting))
    cost = inverse_dimension(plan.qubits) / inputs.scale
    if is_layer(plan, terms):  # its scores are exact as an operator, and L is allowed for later
        return Flagged(score=0 * ones, weight=ones)
    if terms.overlap:
        return Flagged(score=(inputs.identity_chance - cost) * ones, weight=ones)
    if not terms.factors:  # a parity has the mean 0, and a draw of the identity sees no flag
        return Flagged(score=-cost / (1 - inputs.identity_chance) * ones, weight=ones)
    if plan.draws is not None:
        return Flagged(score=_mean_scores(terms) - cost, weight=ones)
    return _of_chosen(plan, terms, counts, cost)


def _mean_scores(terms: Terms) -> Floats:
    (factor,) = terms.factors
    means: Floats = terms.weight * factor.table.mean(axis=1)[factor.row]
    return means


@lru_cache(maxsize=16)  # the scores, the stakes and the leakage of a fit all ask for it
def _of_chosen(plan: Plan, terms: Terms, counts: Counts, cost: float) -> Flagged:
    """The scores and weights of least variance.

    The chance of a flag is linear in the input ρ. So any scores with the same Σ score·ρ as
    mean − cost·weight will do, and any weights with Σ weight·ρ = 1/d.
    """
    inputs, means = inputs_of(plan), _mean_scores(terms)
    shots = counts.shots_by_setting(plan.circuits)[terms.setting]
    share = np.maximum(shots / shots.max(), _LEAST_SHARE)
    prepare = plan.settings.prepare[terms.setting]
    first, source = distinct_rows(prepare)
    total, summed = np.bincount(source, share), np.bincount(source, means)
    if inputs.for_process:
        vectors = paulis.input_vectors(prepare[first])
        mixed, gram = np.eye(vectors.shape[1])[0], vectors.T * total @ vectors
        wanted = np.stack([summed @ vectors - cost * mixed, mixed], axis=1)
        try:
            score, weight = (vectors @ np.linalg.solve(gram, wanted)).T
        except np.linalg.LinAlgError:  # inputs that determine F_e span every operator
            score, weight = (vectors @ np.linalg.lstsq(gram, wanted)[0]).T
    else:
        score, weight = (summed - cost / inputs.size) / total, 1 / inputs.size / total
    return Flagged(score=share * score[source], weight=share * weight[source])
