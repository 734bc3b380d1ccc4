"""What is known of a block's scores before any sequence is drawn: band, range and variance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gatefid.amplified.design import scores
from gatefid.amplified.design.allowances import (
    LONG_MEMORY,
    Survivors,
    WidenedBand,
    usual_contrast_loss,
)
from gatefid.amplified.design.anchor import Anchor, anchor_of
from gatefid.amplified.design.band import LEAST_RIGHT, Band, Sectors, sectors_of, spam_spread
from gatefid.amplified.design.products import layer_matrices, sequence_products
from gatefid.amplified.design.supports import support_memory, support_moves, support_staying
from gatefid.amplified.design.tilt import LeakyTop
from gatefid.arrays import Complexes, Floats
from gatefid.quantum.paulis import ZERO, transfer_table

_TRIAL_SEQUENCES = 128
_TRIAL_DEPTH = 8

_UNCONTROLLED = 0.08
"""The share of the ideal means' variance that the control leaves, as its size is a guess."""


class _Moments(NamedTuple):
    """Mean squares of a score: on a flawless device, on random outcomes, and of its ideal mean."""

    flawless: float
    random: float
    ideal: float


class _Factor(NamedTuple):
    qubits: int
    spreading: float
    moves: tuple[int, ...] | None
    moments: _Moments
    staying: float
    anchor: Anchor | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """The scores of one block, or of a few blocks taken together.

    Blocks together score (Π(1 + (d_j² − 1)·x_j) − 1)/(d² − 1) on a shot in which block j scores
    x_j, since a support of the whole is a support, or none, in each block.

    Attributes:
        memory: κ₀ of the band.
        uniform_share: The share of last layers that were drawn uniformly.
        tilted: Whether the others were drawn to suit this very gate.
    """

    factors: tuple[_Factor, ...]
    memory: float
    uniform_share: float
    tilted: bool

    @property
    def qubits(self) -> int:
        return sum(factor.qubits for factor in self.factors)

    @property
    def sectors(self) -> Sectors | None:
        moves = [0]
        for factor in self.factors:
            if factor.moves is None:
                return None
            moves = [before << factor.qubits | own for before in moves for own in factor.moves]
        return sectors_of(tuple(moves))

    @property
    def needs_control(self) -> bool:
        """Whether the ideal means differ enough between last layers to be worth taking off."""
        return self._moments.ideal > 1.05

    @property
    def largest_ideal_tilt(self) -> float:
        """The ideal tilt is cut at this before it is taken off. Entangled bits seldom exceed it."""
        return 1.0 if self.qubits == 1 or self.memory > LONG_MEMORY else 0.5

    @property
    def survivors(self) -> Survivors:
        """For blocks together, the most of any."""
        size = 4 ** max(factor.qubits for factor in self.factors)
        staying = max(factor.staying for factor in self.factors)
        return Survivors(share=(size / 4 - 1) / (size - 1), staying=staying)

    def rate(self, error: float) -> float:
        """r, from 1 − F_av = r·(d − 1)/d."""
        return error / (1 - 0.5**self.qubits)

    @property
    def anchored(self) -> bool:
        """Whether circuits with one gate can measure the readout after it."""
        return all(factor.anchor for factor in self.factors)

    def anchor_loss(self, right: float) -> float:
        """The loss of contrast that those leave open, where depth 0 is `right` with this chance.

        Their gate may move a wrong bit to another qubit, which shows only if the readout errs too.
        """
        moves = any(factor.anchor and factor.anchor.moves_bits for factor in self.factors)
        return (1 - right) ** 2 * 2 / 3 * moves

    def band(self, contrast: float, slow_noise: float) -> WidenedBand:
        """The band to expect where y₀ is `contrast`."""
        loss = usual_contrast_loss(self.qubits)
        parity = (2 * expected_right(contrast) - 1) * (0.99 if self.anchored else 1 - loss)
        return self.widened(parity, slow_noise, loss)

    def widened(self, parity: float, slow_noise: float, loss: float) -> WidenedBand:
        """The band with its allowances for slow noise and for a `loss` of contrast after gates.

        `parity` is the least that preparation and that later readout leave of any parity.
        """
        spam = spam_spread(parity)
        steady = Band(qubits=self.qubits, memory=self.memory, sectors=self.sectors, spam=spam)
        return WidenedBand(
            steady=steady,
            slow_noise=slow_noise,
            contrast_loss=loss,
            parity=parity,
            survivors=self.survivors,
        )

    def leaky_top(self, band: WidenedBand) -> LeakyTop:
        """The top of `band` by effective rate."""
        return LeakyTop(band=band, leaks=len(self.factors) == 1)

    def band_at(self, right: float) -> Band:
        """The band of a steady device whose depth 0 returns every bit right with this chance."""
        return self.widened(2 * right - 1, 0, 0).steady

    def limit(self, depth: int) -> float:
        """No score at this depth is larger in magnitude."""
        limits = [
            scores.tilted_limit(each.qubits, each.spreading, depth, self.uniform_share)
            if self.tilted
            else scores.uniform_limit(each.qubits, self.uniform_share)
            for each in self.factors
        ]
        sizes = [4**each.qubits - 1 for each in self.factors]
        product = math.prod(1 + size * limit for size, limit in zip(sizes, limits, strict=True))
        return float((product - 1) / (4**self.qubits - 1)) * (1 + 1e-9)

    def variances(
        self, ratio: Floats, contrast: float, scatter: float, *, controlled: bool = True
    ) -> tuple[Floats, Floats]:
        """Forecasts of the variance of a shot, and of that between sequences, at y_m/y₀ = `ratio`.

        `scatter` is 0 for depolarizing errors and 1 for unitary ones, under which each sequence
        ends in a pure state of its own, with 1/(d + 1) of a shot's variance. If `controlled`, most
        of the scatter of the ideal means is taken off.
        """
        flawless, random, ideal = self._moments
        signal = np.abs(contrast * ratio)
        by_basis = signal**2 * max(ideal - 1, 0)
        between = scatter * random * (contrast**2 - signal**2) / (2**self.qubits + 1)
        shot = signal * flawless + (1 - signal) * random - signal**2 - by_basis - between
        between = between + by_basis * (_UNCONTROLLED if controlled and self.needs_control else 1)
        return np.maximum(shot, 0.02), np.maximum(between, 0)

    @cached_property
    def _moments(self) -> _Moments:
        """The blocks' moments, joined as if they were independent."""
        joined = np.ones(3)
        for factor in self.factors:
            size = 4**factor.qubits - 1
            joined *= 1 + 2 * size * np.array([1, 0, 1]) + size**2 * np.array(factor.moments)
        size = 4**self.qubits - 1
        return _Moments(*((joined - 1 - 2 * size * np.array([1, 0, 1])) / size**2).tolist())


def expected_right(contrast: float) -> float:
    """About the lower limit on the chance that depth 0 is right, where y₀ is `contrast`."""
    # A wrong outcome costs y₀ about 3/2, and the limit on its chance lies a little above that.
    return max(1 - 0.7 * (1 - contrast) - 0.025, LEAST_RIGHT)


def signal_of(matrix: Complexes, uniform_share: float, *, tilted: bool = True) -> Signal:
    """The signal of one block. Equal gates share one."""
    return _signal(np.asarray(matrix, np.complex128).tobytes(), uniform_share, tilted)


def joint_signal(signals: Sequence[Signal]) -> Signal:
    """The signal of blocks together. Nothing mixes one block's strings with another's: κ₀ = 1."""
    return Signal(
        factors=tuple(factor for signal in signals for factor in signal.factors),
        memory=1.0,
        uniform_share=signals[0].uniform_share,
        tilted=all(signal.tilted for signal in signals),
    )


@lru_cache(maxsize=256)
def _signal(entries: bytes, uniform_share: float, tilted: bool) -> Signal:
    flat = np.frombuffer(entries, np.complex128)
    gate = flat.reshape(math.isqrt(len(flat)), -1)
    qubits = len(gate).bit_length() - 1
    transfer = transfer_table(gate).T
    # The table has dropped entries below ZERO, which are allowed for here.
    spreading = float(np.abs(transfer).sum(axis=0).max()) + ZERO * len(transfer)
    moments = _trial_moments(gate, spreading < 1.0001, uniform_share if tilted else 1.0)
    if not tilted:  # weights of up to 1/share, on that share of the sequences
        moments = _Moments(*(moment / uniform_share for moment in moments))
    return Signal(
        factors=(
            _Factor(
                qubits,
                spreading,
                support_moves(transfer),
                moments,
                support_staying(transfer),
                anchor_of(gate),
            ),
        ),
        memory=support_memory(transfer),
        uniform_share=uniform_share,
        tilted=tilted,
    )


def _trial_moments(gate: Complexes, clifford: bool, uniform_share: float) -> _Moments:
    """From sequences that no plan uses. Any gate but a Clifford one ends in random unitaries."""
    rng = np.random.default_rng(0)
    shape = (_TRIAL_SEQUENCES, *gate.shape)
    if clifford:
        layers = rng.integers(0, 24, (shape[0], _TRIAL_DEPTH, len(gate).bit_length() - 1))
        before = gate @ sequence_products(layers, gate)
    else:
        before = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]
    last, weight = scores.draw_last_layers(before, uniform_share, rng)
    products = layer_matrices(last) @ before
    table, ideal = scores.score_tables(products, weight)
    flawless = float((table**2 * np.abs(products[:, :, 0]) ** 2).sum(axis=1).mean())
    return _Moments(flawless, float((table**2).mean()), 1 + float(ideal.var()))
