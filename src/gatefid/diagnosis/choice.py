"""Pick the probes that tell most about the parts of a budget.

Each is picked in turn, by how much it lowers the sum of the parts' variances, given the Fisher
information of the data so far and of the probes picked before it.
"""

import numpy as np

from gatefid.arrays import Floats, Ints
from gatefid.budget import quadrature
from gatefid.budget.costs import Costs
from gatefid.budget.fit import Fit, first_fit
from gatefid.budget.passes import Passes
from gatefid.budget.prediction import predict, slow_gains
from gatefid.budget.rotations import angle_cost
from gatefid.budget.sequences import Sequences
from gatefid.diagnosis.pool import candidates
from gatefid.experiment.layers import Layers

_CANDIDATES = 1100

_DEEPEST_DECAY = 1.2
"""Depth times rate of the deepest probes."""

_OPEN_PHASE = 1.2
"""In radians, depth times the doubt in a usual angle, at most. The fit could not tell which turn of
its phase a deeper probe shows, and would settle on a wrong angle with a small standard error."""

_USUAL_RATE = 0.004

_LARGEST_SWING = 1.5
"""Probes that hold a phase for longer than this allows would be dear to average, and soon fade."""

_LEAST_CHANCE = 0.01
"""Rarer outcomes seem to tell much, but only if the model is right to that accuracy."""


def chosen_probes(
    data: Sequences, count: int, shots: int, deepest: int, seed: int, depths: Ints | None
) -> Layers:
    """The probes for one block, by rising depth.

    Args:
        data: What has been measured of it.
        count: How many probes to pick.
        shots: The shots that each will get.
        deepest: The most gates in a probe.
        seed: For the candidates.
        depths: The depth of each probe, where another block of the layer has settled those.
    """
    fit, rng = first_fit(data)[0], np.random.default_rng(seed)
    # Where a rotation is nearly all of the error, the small rest is not worth very deep probes.
    rate = max(fit.rate, min(float((fit.values[fit.model.angles] ** 2).sum()) / 10, _USUAL_RATE))
    doubt = float(np.sqrt(np.median(fit.covariance.diagonal()[fit.model.angles])))
    deepest = min(deepest, max(int(_OPEN_PHASE / doubt), 4))
    levels = _depths(rate, deepest) if depths is None else np.unique(depths).tolist()
    each = max(_CANDIDATES, 2 * count) // len(levels)
    pool = candidates(data.gate, fit.unitary, levels, each, rng)
    guess = _guess(fit)
    swings = slow_gains(pool, fit.model, fit.unitary) * np.sqrt(guess[fit.model.slow])
    # Where another block sets the depths, the gentlest of each depth must stay in any case.
    least = np.array([swings[pool.depth == depth].max(axis=1).min() for depth in levels])
    allowed = np.maximum(_LARGEST_SWING, least[np.searchsorted(levels, pool.depth)])
    gentle = swings.max(axis=1) <= allowed
    pool = pool.take(gentle)
    # Each slow axis's effect is taken alone, which is good enough for a choice.
    rules = quadrature.rules(np.zeros_like(swings[gentle]))
    chances, slopes = predict(Passes(pool), fit.model, guess, rules, slopes=True)
    whitened = slopes * fit.widths * np.sqrt(shots / (chances + _LEAST_CHANCE))[:, :, None]
    room = None if depths is None else np.bincount(depths)
    covariance = fit.covariance / np.outer(fit.widths, fit.widths)
    picked = _greedy(whitened, covariance, _aims(fit), count, pool.depth, room)
    return pool.layers.take(picked[np.argsort(pool.depth[picked], kind="stable")])


def _depths(rate: float, deepest: int) -> list[int]:
    """Falling by halves, or faster if that would make more than eight."""
    top = min(max(_DEEPEST_DECAY / rate, 4), deepest)
    depths = np.geomspace(min(2, top), top, min(int(np.log2(top)) + 1, 8))
    # An even depth lets an echo close.
    return sorted({1, *np.minimum(2 * np.round(depths / 2), deepest).astype(int).tolist()} - {0})


def _guess(fit: Fit) -> Floats:
    """The fit with some of every kind of error, which the random sequences hardly tell apart."""
    model, guess = fit.model, fit.values.copy()
    guess[model.rates] = 0.4 * guess[model.rates] + 0.4 * fit.rate / len(model.processes)
    guess[model.slow] += 0.2 * fit.rate / len(model.slow_axes)
    guess[model.pulses] *= 0.5
    return guess


def _aims(fit: Fit) -> Floats:
    """Rows whose variances are to be small: the parts, each qubit's share, and the angles."""
    model = fit.model
    costs = Costs.of(model, fit.data.pulse_share())
    parts = costs.part * costs.slopes(fit.values)
    # How "other" divides between the qubits is often beyond any data, so it is not sought.
    shares = 0.4 * (parts[:-1, None] * costs.qubit).reshape(-1, len(fit.values))
    # An angle that is still 0 counts as if it made a few percent of the error.
    worth = angle_cost(model.qubits) * np.sqrt(fit.rate) / 2
    angles = worth * np.eye(len(fit.values))[model.angles]
    aims: Floats = np.vstack([parts, shares, angles]) * fit.widths
    return aims


def _greedy(
    whitened: Floats, covariance: Floats, aims: Floats, count: int, depth: Ints, room: Ints | None
) -> Ints:
    """The candidates to take.

    Args:
        whitened: Slopes (candidates, outcomes, parameters), whose squares are information.
        covariance: That of the parameters before any probe.
        aims: The combinations of parameters whose variances are to be small.
        count: How many to take. One is taken twice only when the others have run out.
        depth: Of each candidate.
        room: By depth, how many of that depth to take, if that is fixed.
    """
    total, outcomes, _ = whitened.shape
    rows = whitened.reshape(total * outcomes, -1)
    # For each row j, its variance j·Σ·j and its covariance with the aims, kept up to date.
    variances, shared = (rows @ covariance * rows).sum(axis=1), rows @ covariance @ aims.T
    picked, uses = np.empty(count, np.int64), np.zeros(total)
    for place in range(count):
        worth = np.einsum("ij,ij->i", shared, shared) / (1 + variances)
        worth = worth.reshape(total, outcomes).sum(axis=1)
        worth = worth / (worth.max() + 1e-300) - 2 * uses
        if room is not None:
            worth[room[depth] == 0] = -np.inf
        picked[place] = best = int(worth.argmax())
        uses[best] += 1
        if room is not None:
            room[depth[best]] -= 1
        spread = whitened[best] @ covariance
        factor = np.linalg.cholesky(np.eye(outcomes) + spread @ whitened[best].T)
        gained = np.linalg.solve(factor, spread)
        covariance = covariance - gained.T @ gained
        overlap = rows @ gained.T
        variances -= np.einsum("ij,ij->i", overlap, overlap)
        shared -= overlap @ (gained @ aims.T)
    return picked
