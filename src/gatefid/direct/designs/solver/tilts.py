"""Scores for the process fidelity that a slight tilt of an input does not move.

A faulty pulse tilts the Bloch vector of one input of one qubit. At the ideal gate, the estimate
then changes at the rate Σ c[W]·(the tilt's Pauli vector)·χ[·, W], summed over the settings with
that input. For unbiased scores the two inputs of an axis have the same rate, so there are six a
qubit: three axes, each tilted towards the other two. Scores are *closed* if all of them vanish.
docs/proof-tuned.md has the derivation.
"""

from itertools import permutations

import numpy as np

from gatefid.arrays import Codes, Floats
from gatefid.direct.designs.solver.constraint import ProcessConstraint
from gatefid.quantum.paulis import BLOCH, input_vectors

_AXIS, _TOWARDS = np.array(list(permutations(range(3), 2))).T

CLOSED = 1e-6
"""Scores count as closed if their rates sum to less than this."""

PULSE_ERROR = 0.01
"""The share by which a pulse is taken to miss its angle, unless the user says otherwise."""


def amplitude_bias(rates: Floats) -> float:
    """The most that pulses whose angles are off by `PULSE_ERROR` move F_e, at first order.

    A lab may make the two inputs of an axis by a π/2 pulse each, or by a π pulse before a common
    turn, as the exported circuits do. Either way their tilts add up to at most π times the error,
    in a direction that we do not know.
    """
    return float(np.pi * PULSE_ERROR * np.linalg.norm(rates, axis=2).sum())


class Tilts:
    """The rates for inputs `prepare` (inputs, n), with `chi` and `bloch` as in `quantum.paulis`."""

    def __init__(self, chi: Floats, prepare: Codes, bloch: Floats | None = None) -> None:
        n = prepare.shape[1]
        self._on_axis = (prepare.T >> 1)[:, None, :] == np.arange(3)[:, None]
        self._outputs = np.empty((n, 3, len(prepare), len(chi)))
        for qubit, towards in np.ndindex(n, 3):
            tilt = np.tile(BLOCH, (n, 1, 1)) if bloch is None else bloch.copy()
            tilt[qubit] = np.eye(4)[1 + towards]
            self._outputs[qubit, towards] = input_vectors(prepare, tilt) @ chi

    def rates(self, totals: Floats) -> Floats:
        """By (qubit, axis, towards), the change a radian when either input of the axis tilts.

        `totals` (inputs, 4^n) are the scores' coefficients, added up by input and Pauli.
        """
        by_input = np.einsum("qkiw,iw->qik", self._outputs, totals)
        rates: Floats = self._on_axis @ by_input / 2 * (1 - np.eye(3))
        return rates

    def rows(self) -> Floats:
        """The 6n rates as linear forms on `totals`."""
        rows: Floats = self._outputs[:, _TOWARDS] * (self._on_axis[:, _AXIS, :, None] / 2)
        return rows.reshape(-1, *rows.shape[2:])


class ClosedScores:
    """The unbiased scores whose rates are as small as the settings allow, which is often zero.

    It has the two moves that `least_variance` needs. Each is the constraint's own, followed by
    the least change that cancels the rates and adds no bias.
    """

    def __init__(self, constraint: ProcessConstraint, tilts: Tilts) -> None:
        self._constraint, self._tilts = constraint, tilts
        self.weight = constraint.weight
        rows = tilts.rows()
        root = np.sqrt(constraint.cover)
        scale = float(np.einsum("kiw,kiw,iw->k", rows, rows, constraint.cover).max())
        self._moves = constraint.unbiased_part(rows).reshape(len(rows), -1)
        scaled = self._moves * root.ravel()
        values, vectors = np.linalg.eigh(scaled @ scaled.T)
        kept = values > 1e-9 * scale  # the other moves are rounding errors
        self._inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T

    @property
    def can_move(self) -> bool:
        """False if the settings fix every rate, as four inputs a qubit do."""
        return bool(self._inverse.any())

    def rates(self, c: Floats) -> Floats:
        return self._tilts.rates(self._constraint.gather(c))

    def holds(self, c: Floats) -> bool:
        return self._constraint.holds(c) and bool(np.abs(self.rates(c)).sum() < CLOSED)

    def project(self, c: Floats) -> Floats:
        return self._constraint.project(self._closed(self._constraint.project(c)))

    def tangent(self, step: Floats) -> Floats:
        return self._closed(self._constraint.tangent(step))

    def _closed(self, c: Floats) -> Floats:
        amounts = self._inverse @ self.rates(c)[:, _AXIS, _TOWARDS].ravel()
        closed: Floats = c - self.weight * (amounts @ self._moves)[self._constraint.cell]
        return closed
