"""The chances that the model gives each outcome of each sequence, and their derivatives."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from gatefid.arrays import Complexes, Floats, Ints
from gatefid.budget import pure_states
from gatefid.budget.model import Model
from gatefid.budget.passes import Passes
from gatefid.budget.quadrature import WEAK_NODE, Rule
from gatefid.budget.rotations import pauli_matrices
from gatefid.budget.sequences import Sequences

_LEAST_CHANCE = 1e-6
"""Added to every outcome, so that no single shot can refute the model."""


def slow_gains(data: Sequences, model: Model, actual: Complexes) -> Floats:
    """`pure_states.gains` of each slow axis, if the gate is the unitary `actual`."""
    axes = np.tensordot(model.slow_axes, pauli_matrices(model.qubits), 1)
    return pure_states.gains(data, actual, axes)


def predict(
    passes: Passes, model: Model, values: Floats, rules: Sequence[Rule], *, slopes: bool
) -> tuple[Floats, Floats]:
    """The chances (sequences, outcomes), and their derivatives by each parameter.

    Args:
        passes: The sequences.
        model: The meaning of the parameters.
        values: The parameters.
        rules: How to average over slow noise. A sequence that none of them holds gets even odds
            that depend on nothing.
        slopes: False to leave the derivatives out, which is several times as fast.
    """
    sums = _Sums(passes, model, values, slopes)
    for rule in rules:
        batches = passes.batches(rule.rows)
        for node, weight in zip(rule.nodes, rule.weights, strict=True):
            finals = sums.add_node(batches, node, weight)
            if not node.any():
                sums.add_weak_axes(batches, rule.weak, finals)
    return sums.chances(), sums.slopes()


class _Sums:
    """The last states and the derivatives, as they add up over the values of the slow angles."""

    def __init__(self, passes: Passes, model: Model, values: Floats, slopes: bool) -> None:
        self._passes, self._model, self._wants_slopes = passes, model, slopes
        self._values, self._steady = values, model.cycle(values, slopes=slopes)
        self._initial, self._effects = model.initial_and_effects(values)
        passes.set_pulse_errors(values[model.pulses])
        # A variance of 0 has a slope too, which is taken at a swing too small to matter.
        self._deviations = np.sqrt(values[model.slow] + (0.01 / (passes.depth.max() + 1)) ** 2)
        sequences, (outcomes, size) = len(passes.depth), self._effects.value.shape
        self._finals = np.zeros((sequences, size))
        # The chances add up to 1, so the last outcome needs no pass of its own.
        self._slopes = np.zeros((sequences, outcomes, len(values) * slopes))
        self._by_initial = np.zeros((sequences, outcomes - 1, size))

    def add_node(self, batches: Sequence[Ints], node: Floats, weight: float) -> Floats:
        """Add the sequences at one value of the slow angles, and return their last states."""
        model, passes, (steady, by_rates) = self._model, self._passes, self._steady
        slow = self._rotation(node)
        cycle, finals = slow @ steady, []
        if self._wants_slopes:
            # The symmetric product is exact for axes that commute, and otherwise to order σ².
            turning = model.slow_generators @ slow + slow @ model.slow_generators
            by_variance = (node / (4 * self._deviations))[:, None, None] * turning @ steady
            changes = weight * np.concatenate([slow @ by_rates, by_variance])
            changes = changes.reshape(len(changes), -1).T
        for batch in batches:
            last, states = passes.forward(batch, cycle, self._initial.value)
            self._finals[batch] += weight * last
            finals.append(last)
            if self._wants_slopes:
                found = passes.backward(batch, cycle, self._effects.value[:-1], states)
                own = found.cycle.reshape(-1, cycle.size) @ changes
                self._slopes[batch, :-1, : model.slow.stop] += own.reshape(
                    len(batch), -1, own.shape[1]
                )
                self._slopes[batch, :-1, model.pulses] += weight * found.pulses
                self._by_initial[batch] += weight * found.initial
        return np.concatenate(finals)

    def add_weak_axes(self, batches: Sequence[Ints], axes: Ints, centre: Floats) -> None:
        """Add (f(z) + f(−z) − 2·f(0))/2z² for each axis, which is in proportion to its variance."""
        rows, model = np.concatenate(batches), self._model
        for axis in axes.tolist():
            if not self._wants_slopes and not self._values[model.slow][axis]:
                continue
            node, bend = WEAK_NODE * np.eye(len(self._deviations))[axis], -2 * centre
            for cycle in (self._rotation(sign * node) @ self._steady.value for sign in (1, -1)):
                ends = [self._passes.forward(own, cycle, self._initial.value)[0] for own in batches]
                bend = bend + np.concatenate(ends)
            bend /= 2 * (WEAK_NODE * self._deviations[axis]) ** 2
            self._finals[rows] += self._values[model.slow][axis] * bend
            if self._wants_slopes:
                self._slopes[rows, :, model.slow.start + axis] = bend @ self._effects.value.T

    def chances(self) -> Floats:
        chances: Floats = np.maximum(self._finals @ self._effects.value.T, 0) + _LEAST_CHANCE
        chances /= chances.sum(axis=1, keepdims=True)
        return chances

    def slopes(self) -> Floats:
        if self._wants_slopes:
            by_effect = np.einsum(
                "pki,si->skp", self._effects.slopes[:, :-1], self._finals, optimize=True
            )
            by_initial = self._by_initial @ self._initial.slopes.T
            self._slopes[:, :-1, self._model.ends] = by_initial + by_effect
            self._slopes[:, -1] = -self._slopes[:, :-1].sum(axis=1)
        return self._slopes

    def _rotation(self, node: Floats) -> Floats:
        angles = node * self._deviations
        rotation: Floats = expm(np.tensordot(angles, self._model.slow_generators, 1))
        return rotation
