"""Fit the model to a block's sequences, by maximum likelihood.

Started from zero on all the data at once, the fit falls into false minima. So it starts from the
unitary that the random sequences point to, and takes in each probe only once the angles are known
well enough to tell which turn of its phase the probe shows.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import schur, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit

from gatefid.arrays import Complexes, Floats, Mask
from gatefid.budget import pure_states, quadrature
from gatefid.budget.angle_fit import beyond_chance, fit_angles
from gatefid.budget.generators import unleaked
from gatefid.budget.model import PARTNERS, Model
from gatefid.budget.passes import Passes
from gatefid.budget.prediction import predict, slow_gains
from gatefid.budget.rotations import angles_of, pauli_matrices, rotation
from gatefid.budget.sequences import Sequences

_MOST_STEPS = 25

_START_STEPS = 15_000
"""The gates at each depth that are enough for the first fit."""

_CONVERGED, _ROUGHLY = 1.0, 10.0
"""A step that would lower the deviance by less than this is the last. 1 is a standard error."""

_DECIDED = 12.0
"""The deviance by which one choice of model must beat another to settle the matter."""

_HELD = 1e-9
"""The width of a prior that keeps a parameter where it is."""

_KNOWN_PHASE = 0.45
"""In radians, the most that a probe's phase may be in doubt when it is taken in."""

_DOUBTFUL_PHASE = 0.95
"""Depth of the deepest probe times the doubt in a usual angle, beyond which a fit is restarted."""

_STIFF_AXES, _HOPS, _TRIED_HOPS = 6, (-2.7, 2.7), 2
"""Other minima are sought along so many of the best known combinations of angles, at these phases
of the deepest probe. The fit is restarted from the lowest of those places."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A model at its best parameters.

    Attributes:
        data: The sequences that were fitted, and `chances` what the model gives their outcomes.
        widths: The standard deviations of a weak prior, about `centre`.
        information: The Fisher information of the data and the prior, in units of `widths`.
        deviance: −2·log of the likelihood with the prior, less that of a perfect fit.
    """

    model: Model
    values: Floats
    data: Sequences
    chances: Floats
    centre: Floats
    widths: Floats
    information: Floats
    deviance: float

    @cached_property
    def covariance(self) -> Floats:
        """Of the parameters, as if none had a bound."""
        return np.linalg.inv(self.information) * np.outer(self.widths, self.widths)

    @property
    def unitary(self) -> Complexes:
        """The gate with its coherent error."""
        angles = self.values[self.model.angles]
        return rotation(angles, pauli_matrices(self.model.qubits)) @ self.model.gate

    @cached_property
    def rate(self) -> float:
        """About how much of the signal a gate loses to errors that are not coherent."""
        still = self.values.copy()
        still[self.model.angles] = 0
        kept = self.model.mean_error(still, self.data.pulse_share()).diagonal()
        return max(1 - float(kept[unleaked(self.model.qubits)[1:]].mean()), _least_rate(self.data))

    def refits(self, count: int) -> Floats:
        """The parameters (count, parameters) that other shots would give if these were the truth.

        The likelihood is taken as Gaussian, and the bounds are kept. So a rate at 0 can only rise,
        and a trade that the data cannot see goes as far as the rates allow.
        """
        noise = np.random.default_rng(0).normal(size=(count // 2, len(self.values)))
        pulls = np.vstack([noise, -noise]) @ np.linalg.cholesky(self.information).T
        room = (self.model.lower_bounds - self.values) / self.widths
        steps: Floats = self.values + self.widths * _bounded_steps(self.information, pulls, room)
        return steps


def first_fit(data: Sequences) -> tuple[Fit, bool]:
    """A rough fit of some random sequences, and whether they show which bit a leak reads as.

    The angles stay where the fit of a unitary puts them. That one is not misled by slow noise,
    which a steady angle would imitate as long as the slow variances are too small.
    """
    sample = data.thinned(_START_STEPS)
    found = fit_angles(sample)
    unitary = found.best if found.are_significant else found.as_named
    model = Model(gate=data.gate, has_flags=data.has_flags)
    centre = model.start(angles_of(unitary.gate @ data.gate.conj().T), 0.0)
    rate = max(unitary.rate, _least_rate(sample))

    def search(rate: float, *, slow: bool) -> _Search:
        widths = model.prior_widths(rate)
        widths[model.angles] = _HELD
        return _Search(sample, centre, widths, slow=slow)

    fit = search(rate, slow=False).from_(model, model.start(centre[model.angles], rate), _ROUGHLY)
    steady = search(fit.rate, slow=False)
    fits = [steady.from_(replace(model, leak_reads=bit), fit.values, _ROUGHLY) for bit in (1, 0)]
    fit = min(fits, key=_deviance)
    fit = search(fit.rate, slow=True).from_(fit.model, fit.values, _ROUGHLY)
    # The information is that of all the random sequences, with the angles free.
    free = _Search(data.take(~data.is_probe), centre, model.prior_widths(fit.rate), slow=True)
    knows_bit = abs(fits[0].deviance - fits[1].deviance) > _DECIDED
    return free.from_(fit.model, fit.values, np.inf), knows_bit


def full_fit(data: Sequences) -> Fit:
    """The fit of every sequence."""
    fit, knows_bit = first_fit(data)
    model, probes = fit.model, np.flatnonzero(data.is_probe)
    gains = pure_states.gains(data.take(probes), fit.unitary, pauli_matrices(data.qubits))
    taken, first = ~data.is_probe, fit
    while True:
        doubts = np.sqrt(gains**2 @ fit.covariance.diagonal()[model.angles])
        if not taken.all():
            taken[probes] |= doubts <= max(_KNOWN_PHASE, 2 * doubts[~taken[probes]].min())
        search = _Search(data.take(taken), fit.centre, model.prior_widths(fit.rate), slow=True)
        fit = search.from_(model, fit.values, _CONVERGED if taken.all() else np.inf)
        if taken.all():
            fit = _with_best_leakage(search, _from_few_angles(search, fit, first), knows_bit)
            return _without_idle_angles(_deepest_nearby(search, fit) if len(probes) else fit)


def _from_few_angles(search: "_Search", fit: Fit, first: Fit) -> Fit:
    """Where few shots left the probes' phases open, start again from the angles that were plain.

    The noise in the `first` fit's other angles can lead to a wrong turn of those phases.
    """
    angles, depths = fit.model.angles, fit.data.depth[fit.data.is_probe]
    doubts = np.sqrt(first.covariance.diagonal()[angles])
    if np.median(doubts) * depths.max(initial=0) < _DOUBTFUL_PHASE:
        return fit
    start = fit.values.copy()
    start[angles] *= np.abs(first.values[angles]) > 2.5 * doubts
    return min(fit, search.from_(fit.model, start, _CONVERGED), key=_deviance)


def _deepest_nearby(search: "_Search", fit: Fit) -> Fit:
    """The best of the minima that lie a fraction of a probe's turn away.

    A probe that holds a state still sees some angles only through their squares. It then fits a
    mirror image of the truth nearly as well, and with as small a standard error.
    """
    angles = fit.model.angles
    axes = np.linalg.eigh(fit.covariance[angles, angles])[1].T[:_STIFF_AXES]
    starts = np.tile(fit.values, (len(axes) * len(_HOPS), 1))
    starts[:, angles] += np.kron(axes, np.array(_HOPS)[:, None]) / fit.data.depth.max()
    heights = [search.deviance(fit.model, start) for start in starts]
    tried = starts[np.argsort(heights)[:_TRIED_HOPS]]
    if len(mirrors := _mirror_images(fit)):
        tried = np.vstack([tried, min(mirrors, key=partial(search.deviance, fit.model))])
    found = [search.from_(fit.model, start, _ROUGHLY) for start in tried]
    best = min(found, key=_deviance)
    if best.deviance < fit.deviance - _DECIDED / 4:
        return _deepest_nearby(search, search.from_(fit.model, best.values, _CONVERGED))
    # A minimum that is about as deep leaves the way to it in doubt, by its share of the likelihood.
    steps = np.array([(each.values - fit.values) / fit.widths for each in found])
    shares = expit([(fit.deviance - each.deviance) / 2 for each in found])
    shares *= (steps @ fit.information * steps).sum(axis=1) > 2 * _DECIDED
    doubt = np.linalg.inv(fit.information) + steps.T * shares @ steps
    return replace(fit, information=np.linalg.inv(doubt))


def _mirror_images(fit: Fit) -> Floats:
    """The parameters with the sign of one transition between the gate's eigenstates reversed.

    Those that the data cannot tell from the fit are left out, as are all on three qubits.
    """
    angles, paulis = fit.model.angles, pauli_matrices(fit.model.qubits)
    states = schur(fit.unitary, output="complex")[1]
    first, second = np.triu_indices(len(states) if len(states) <= 4 else 0, 1)
    elements = (states.conj().T @ paulis @ states)[:, first, second]
    own = fit.values[angles] @ elements
    starts = np.tile(fit.values, (len(first), 1))
    starts[:, angles] -= 4 / len(states) * (own * elements.conj()).real.T
    steps = (starts - fit.values) / fit.widths
    distinct: Floats = starts[(steps @ fit.information * steps).sum(axis=1) > 4 * _DECIDED]
    return distinct


def _without_idle_angles(fit: Fit) -> Fit:
    """Hold the angles at 0 where the data is blind to small ones, and fits about as well without.

    Sequences that undo themselves, as in RB, see only the squares of angles. Free angles would fit
    their noise with a large rotation that happens to cancel in just those, and overstate the error.
    """
    model, count = fit.model, fit.model.angles.stop

    def open_share(own: Fit) -> float:
        """The share of the error that the noise in the angles would make."""
        return float(own.covariance.diagonal()[:count].sum()) / 4 / own.rate

    if open_share(fit) < 0.02:
        return fit
    centre, start, widths = fit.centre.copy(), fit.values.copy(), fit.widths.copy()
    start[model.rates][:count] += (start[:count] ** 2).sum() / 4 / count
    centre[:count], start[:count], widths[:count] = 0, 0, _HELD
    free = _Search(fit.data, centre, fit.widths, slow=True)
    if open_share(free.from_(model, start, None)) < 1:
        return fit
    held = _Search(fit.data, centre, widths, slow=True).from_(model, start, _CONVERGED)
    if held.deviance - fit.deviance > beyond_chance(count):
        return fit
    held.values[:count] = 0
    return free.from_(model, held.values, None)


def _with_best_leakage(search: "_Search", fit: Fit, knows_bit: bool) -> Fit:
    """Try the other bit for a leaked qubit, and the other fates of its partner."""
    model = fit.model
    leaks = model.rates.start + np.flatnonzero([p.part == "leakage" for p in model.processes])
    if not knows_bit and fit.values[leaks].sum() < 0.1 * fit.rate:
        without = fit.values.copy()
        without[leaks] = 0
        other = search.from_(replace(model, leak_reads=1 - model.leak_reads), without, _CONVERGED)
        fit = min(fit, other, key=_deviance)
    if model.qubits == 1 or not fit.values[leaks].any():
        return fit
    models = [replace(fit.model, partner=partner) for partner in PARTNERS[1:]]
    deviances = [search.deviance(each, fit.values) for each in models]
    if min(deviances) > fit.deviance - 2:
        return fit
    return search.from_(models[int(np.argmin(deviances))], fit.values, _CONVERGED)


class _Search:
    """Fisher scoring within the bounds. Without `slow`, the slow variances stay at 0."""

    def __init__(self, data: Sequences, centre: Floats, widths: Floats, *, slow: bool) -> None:
        self._data, self._passes, self._slow = data, Passes(data), slow
        self._centre, self._widths = centre, widths
        self._gains: Floats | None = None
        self._ruled_for: Floats | None = None
        self._rules: list[quadrature.Rule] = []
        self._used: Mask = np.ones(len(data), bool)

    def from_(self, model: Model, values: Floats, enough: float | None) -> Fit:
        """The nearest maximum, once a step gains less than `enough`. With None, `values` stay."""
        for _ in range(_MOST_STEPS):
            self._choose_rules(model, values)
            chances, slopes = predict(self._passes, model, values, self._rules, slopes=True)
            pull, information = self._score(model, values, chances, slopes)
            room = (model.lower_bounds - values) / self._widths
            step = _bounded_steps(information, pull[None], room)[0]
            deviance, gain = self._deviance(values, chances), step @ (2 * pull - information @ step)
            if enough is None or gain < _CONVERGED / 4:
                break
            for share in (1, 0.4, 0.1, 0.02):
                moved = np.maximum(values + share * step * self._widths, model.lower_bounds)
                after = predict(self._passes, model, moved, self._rules, slopes=False)[0]
                if (fall := deviance - self._deviance(moved, after)) > 0.1 * share * gain:
                    break
            if fall > 0:
                values, chances, deviance = moved, after, deviance - fall
            # After a step that went as foreseen, the next one would gain far less.
            if fall < enough / share or (abs(fall - gain) < 0.15 * gain and gain < 10 * enough):
                break
        return Fit(
            model=model,
            values=values,
            data=self._data.take(self._used),
            chances=chances[self._used],
            centre=self._centre,
            widths=self._widths,
            information=information,
            deviance=deviance,
        )

    def deviance(self, model: Model, values: Floats) -> float:
        chances = predict(self._passes, model, values, self._rules, slopes=False)[0]
        return self._deviance(values, chances)

    def _choose_rules(self, model: Model, values: Floats) -> None:
        """Rules stay while the slow angles are about as large, so that the steps can converge."""
        deviations = np.sqrt(values[model.slow])
        if not self._slow:
            self._rules = quadrature.steady_rule(len(self._used), len(deviations))
            return
        if self._gains is None:
            actual = rotation(values[model.angles], pauli_matrices(model.qubits)) @ model.gate
            self._gains = slow_gains(self._data, model, actual)
        if (before := self._ruled_for) is None or (
            (deviations > 1.15 * before) | (deviations < 0.6 * before)
        ).any():
            self._ruled_for, swings = deviations, self._gains * deviations
            self._rules, self._used = quadrature.rules(swings), quadrature.can_average(swings)

    def _score(
        self, model: Model, values: Floats, chances: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """The slope of the log-likelihood with the prior, and the information, in `widths`."""
        data, slopes = self._data, slopes * self._widths
        if not self._slow:
            slopes[:, :, model.slow] = 0
        pull = (
            np.tensordot(data.counts / chances, slopes, 2) - (values - self._centre) / self._widths
        )
        scale = np.sqrt(data.shots[:, None] / (chances + 1e-5))
        whitened = (slopes * scale[:, :, None]).reshape(-1, len(values))
        return pull, whitened.T @ whitened + np.eye(len(values))

    def _deviance(self, values: Floats, chances: Floats) -> float:
        """A sequence that is left out counts as fitting, or more slow noise would always gain."""
        offsets, usual = (values - self._centre) / self._widths, chances.shape[1] - 1
        each = np.where(self._used, deviances(self._data.counts, chances), usual)
        return float(each.sum() + offsets @ offsets)


def deviances(counts: Floats, chances: Floats) -> Floats:
    """For counts (…, sequences, outcomes), twice each sequence's log-likelihood ratio."""
    expected = counts.sum(axis=-1, keepdims=True) * chances
    found: Floats = 2 * (counts * np.log(np.maximum(counts, 1e-300) / expected)).sum(axis=-1)
    return found


def _bounded_steps(information: Floats, pulls: Floats, room: Floats) -> Floats:
    """For each row of `pulls`, the x ≥ `room` that minimizes x·information·x − 2·pull·x."""
    free = np.isinf(room)
    order, count = np.argsort(~free, kind="stable"), int(free.sum())
    # In this factor the bounded parameters come last, and their rows hold no free one.
    factor = np.linalg.cholesky(information[np.ix_(order, order)]).T
    targets = solve_triangular(factor, pulls[:, order].T, trans="T")
    corner, lowest = factor[count:, count:], room[order[count:]]
    above = [
        nnls(corner, own - corner @ lowest, maxiter=100 * len(room))[0] for own in targets[count:].T
    ]
    bounded = (lowest + np.array(above)).T
    rest = solve_triangular(
        factor[:count, :count], targets[:count] - factor[:count, count:] @ bounded
    )
    steps: Floats = np.vstack([rest, bounded]).T[:, np.argsort(order)]
    return steps


def _deviance(fit: Fit) -> float:
    return fit.deviance


def _least_rate(data: Sequences) -> float:
    """A rate far below what these sequences can tell from none."""
    return 0.02 / max(int(data.depth.max()), 1)
