"""A device with the faults of real qubits, which shares no simulation code with gatefid.

A qubit's state is its expectations of I, X, Y and Z. If it can leak, a fifth entry holds the
population of a third level, whose coherence with the other two does not outlast a gate. Qubit 0 is
the first factor of every Kronecker product. Noise that differs between shots is drawn for each
shot, and the shots of a sequence are then carried through it side by side.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

import gatefid
from gatefid.devices import CLIFFORDS

THERMAL, READOUT = 0.01, (0.01, 0.03)
SPAM = "Thermal error is 1%, and readout errors are 1% and 3%."
FLAG = 2

_OPERATORS = np.zeros((5, 3, 3), complex)
_OPERATORS[:4, :2, :2] = [np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], np.diag([1, -1])]
_OPERATORS[4, 2, 2] = 1

_OCTAVES = 10
"""1/f noise has equal power in this many octaves below the gates' rate, and as many slower ones."""


def kron(factors):
    return functools.reduce(np.kron, factors)


def transfer(kraus, n: int):
    """The matrix by which Kraus operators on n three-level systems act on a state."""
    basis = kron([_OPERATORS] * n)
    images = sum(k @ basis @ k.conj().T for k in np.asarray(kraus, complex))
    overlaps = basis.reshape(len(basis), -1).conj() @ images.reshape(len(basis), -1).T
    return overlaps.real / kron([np.array([2, 2, 2, 2, 1])] * n)


def unitary(matrix):
    """The transfer matrix of a gate, which does nothing if any of its qubits has leaked."""
    n = len(matrix).bit_length() - 1
    whole, own = np.eye(3**n, dtype=complex), np.flatnonzero(kron([np.array([1, 1, 0])] * n))
    whole[np.ix_(own, own)] = matrix
    return transfer([whole], n)


def _unleaked(n: int):
    return np.flatnonzero(kron([np.array([1, 1, 1, 1, 0])] * n))


def infidelity(error) -> float:
    """1 − F_av of a transfer matrix against the identity. Whatever leaks counts as wrong."""
    n = round(np.log(len(error)) / np.log(5))
    d = 2**n
    return float(1 - (error.diagonal()[_unleaked(n)].sum() / d + error[0, 0]) / (d + 1))


@dataclass(frozen=True, kw_only=True)
class SlowAngle:
    """A Z angle after each gate with mean 0, independent between shots and between its `qubits`.

    It is Gaussian with the deviation `size`, and is constant in a shot unless `pink` makes it 1/f
    noise. With `bursts` it is ±`size` in that share of the shots, and 0 in the others.
    """

    size: float
    qubits: tuple[int, ...] = (0,)
    pink: bool = False
    bursts: float | None = None

    def mean(self, n: int):
        """The transfer matrix of one gate's rotation, averaged over shots."""
        cos = np.exp(-(self.size**2) / 2)
        if self.bursts is not None:
            cos = 1 - self.bursts * (1 - np.cos(self.size))
        shrink = np.diag([1, cos, cos, 1, 1])
        return kron([shrink if qubit in self.qubits else np.eye(5) for qubit in range(n)])

    def waves(self, steps: int):
        """Time courses (steps, k). With independent unit amplitudes, their sum has variance 1."""
        if not self.pink:
            return np.ones((steps, 1), np.float32)
        phase = 2 * np.pi * np.outer(np.arange(steps), 2 ** -(1.5 + np.arange(_OCTAVES)))
        waves = np.hstack([np.full((steps, 1), np.sqrt(_OCTAVES)), np.cos(phase), np.sin(phase)])
        return (waves / np.sqrt(2 * _OCTAVES)).astype(np.float32)

    def amplitudes(self, waves: int, shots: int, rng):
        shape = len(self.qubits), waves, shots
        if self.bursts is None:
            return np.float32(self.size) * rng.standard_normal(shape, np.float32)
        struck = rng.random(shape) < self.bursts
        return (self.size * struck * rng.choice([-1, 1], shape)).astype(np.float32)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """A gate on one or two neighbouring qubits, with its faults.

    Attributes:
        gate: The ideal unitary.
        noise: The transfer matrix of the steady error that follows it.
        redrawn: Gives `noise` anew for each pass, from a random generator.
        heating: Gate number t of a sequence, from 0, is further depolarized by t times this.
        leak_reads: What the readout gives for a leaked qubit: 0, 1 or `FLAG`.
        leak_misread: The chance that it gives the other bit instead.
        readout_after_gate: Added to the readout errors, both or each, once the gate has run.
        carries_leaks: Whether the gate is a SWAP that exchanges the third levels too.
        layers: The transfer matrices of what runs for each one-qubit gate, if not `CLIFFORDS`.
    """

    gate: np.ndarray
    noise: np.ndarray
    slow: SlowAngle | None = None
    redrawn: Callable | None = None
    heating: float = 0
    leak_reads: int = FLAG
    leak_misread: float = 0
    readout_after_gate: float | tuple[float, float] = 0
    carries_leaks: bool = False
    layers: np.ndarray | None = None

    @property
    def qubits(self) -> int:
        return len(self.gate).bit_length() - 1

    def mean_error(self, noise, depth: float = 1):
        """The transfer matrix of a gate's error, averaged over shots and over `depth` gates."""
        heat = np.full(len(noise), 1 - self.heating * (depth - 1) / 2)
        heat[0] = 1
        slow = np.eye(len(noise)) if self.slow is None else self.slow.mean(self.qubits)
        return heat[:, None] * slow @ noise

    def chances(self, layers, lengths, gated, shots, rng, noise=None):
        """For each shot, the chances of the outcomes, with three digits a qubit.

        The sequences' `layers` (Σ lengths, n) lie one after another. Without slow noise all the
        shots of a sequence are alike, and one stands for them.
        """
        noise = self.noise if noise is None else noise
        slow = self.slow or SlowAngle(size=0, qubits=())
        varies = gated & (lengths > 1) & (self.slow is not None)
        lanes, waves = np.where(varies, shots, 1), slow.waves(lengths.max())
        initial = kron([np.array([1, 0, 0, 1 - 2 * THERMAL, 0], np.float32)] * self.qubits)
        states = _evolve(
            initial[self._entries],
            _sparse([(noise @ self._ideal)[np.ix_(self._entries, self._entries)]]),
            self._layer_maps,
            (np.ascontiguousarray(layers, np.int64), lengths, gated, lanes),
            self._xy_entries[list(slow.qubits)],
            waves,
            slow.amplitudes(waves.shape[1], lanes.sum(), rng),
            self.heating,
        )
        chances = states @ self._readings[0]
        if self.readout_after_gate:
            after = np.repeat(gated & (lengths > 1), lanes)
            chances[after] = states[after] @ self._readings[1]
        return np.repeat(chances, np.repeat(shots // lanes, lanes), axis=0)

    @functools.cached_property
    def _ideal(self):
        if self.carries_leaks:
            return transfer([np.eye(9)[np.arange(9).reshape(3, 3).T.ravel()]], 2)
        return unitary(self.gate)

    @functools.cached_property
    def _entries(self):
        """The entries of a state that can ever differ from 0."""
        leaks = self.noise[0, 0] < 1 - 1e-12
        return np.arange(len(self.noise)) if leaks else _unleaked(self.qubits)

    @functools.cached_property
    def _xy_entries(self):
        """By qubit, the entries with an X there, and beside each the one with a Y."""
        digits = np.array(np.unravel_index(self._entries, (5,) * self.qubits))
        return np.array([np.c_[np.flatnonzero(d == 1), np.flatnonzero(d == 2)] for d in digits])

    @functools.cached_property
    def _layer_maps(self):
        """Each one-qubit gate on each qubit, with the qubit as the faster index."""
        n, own = self.qubits, np.ix_(self._entries, self._entries)
        return _sparse(
            [
                kron([np.eye(5**qubit), gate, np.eye(5 ** (n - 1 - qubit))])[own]
                for gate in (flawless_layers() if self.layers is None else self.layers)
                for qubit in range(n)
            ]
        )

    @functools.cached_property
    def _readings(self):
        """The matrices from a state to its outcomes' chances, without a gate and after one."""
        found = np.array([[0.5, 0, 0, 0.5, 0], [0.5, 0, 0, -0.5, 0], [0, 0, 0, 0, 0]])
        found[self.leak_reads, 4] = 1 - self.leak_misread
        found[int(self.leak_reads == 0), 4] += self.leak_misread
        readings = []
        for up, down in np.add(READOUT, [(0, 0), np.broadcast_to(self.readout_after_gate, 2)]):
            confusion = np.array([[1 - up, down, 0], [up, 1 - down, 0], [0, 0, 1]])
            readings.append(kron([confusion @ found] * self.qubits).T[self._entries])
        return np.array(readings, np.float32)


@functools.cache
def flawless_layers():
    return np.array([unitary(gate) for gate in CLIFFORDS])


def _sparse(matrices):
    """Where each row starts, and the columns and values. An empty row keeps one zero."""
    rows = np.concatenate(matrices)
    kept = np.abs(rows) > 1e-12
    kept[~kept.any(axis=1), 0] = True
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    columns = np.nonzero(kept)[1]
    return starts.astype(np.uint32), columns.astype(np.uint32), rows[kept].astype(np.float32)


@numba.njit(inline="always")
def _multiply(starts, columns, values, number, state, out):
    size, lanes = state.shape
    for row in range(size):
        first = starts[np.uint64(number * size + row)]
        column, value = columns[first], values[first]
        for lane in range(lanes):
            out[row, lane] = value * state[column, lane]
        for entry in range(first + np.uint32(1), starts[np.uint64(number * size + row + 1)]):
            column, value = columns[np.uint64(entry)], values[np.uint64(entry)]
            for lane in range(lanes):
                out[row, lane] += value * state[column, lane]


@numba.njit(inline="always")
def _cos_and_sin(wave, amplitudes, cos, sin):
    """Of each lane's angle, by series that vectorize. They hold to 10⁻⁵ up to 1.5 rad."""
    one, lanes = np.float32(1), len(cos)
    sin[:] = 0
    for k in range(len(wave)):
        height = wave[k]
        for lane in range(lanes):
            sin[lane] += height * amplitudes[k, lane]
    for lane in range(lanes):
        square, even, odd = sin[lane] * sin[lane], one, one
        for k in (10, 8, 6, 4, 2):
            even = one - even * square * np.float32(1 / (k * (k - 1)))
            odd = one - odd * square * np.float32(1 / (k * (k + 1)))
        cos[lane], sin[lane] = even, odd * sin[lane]


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _evolve(initial, step, layer_maps, sequences, xy_entries, waves, amplitudes, heating):
    """The final state of each lane of each sequence."""
    layers, lengths, gated, widths = sequences
    (step_starts, step_columns, step_values), (starts, columns, values) = step, layer_maps
    size, n, turned = len(initial), layers.shape[1], len(xy_entries)
    finals, row, done = np.empty((widths.sum(), size), np.float32), 0, 0
    for sequence in range(len(lengths)):
        width = widths[sequence]
        lanes = 1 if width == 1 else -(-width // 8) * 8  # whole vectors
        state, spare = np.empty((size, lanes), np.float32), np.empty((size, lanes), np.float32)
        cos, sin = np.empty((turned, lanes), np.float32), np.empty((turned, lanes), np.float32)
        own = np.zeros((turned, waves.shape[1], lanes), np.float32)
        own[:, :, :width] = amplitudes[:, :, done : done + width]
        for entry in range(size):
            state[entry] = initial[entry]
        for time in range(lengths[sequence]):
            if time and gated[sequence]:
                _multiply(step_starts, step_columns, step_values, 0, state, spare)
                state, spare = spare, state
                for k in range(turned):
                    if time == 1 or waves.shape[1] > 1:
                        _cos_and_sin(waves[time], own[k], cos[k], sin[k])
                    for pair in range(xy_entries.shape[1]):
                        i, j = np.uint64(xy_entries[k, pair, 0]), np.uint64(xy_entries[k, pair, 1])
                        for lane in range(lanes):
                            x, y = state[i, lane], state[j, lane]
                            state[i, lane] = cos[k, lane] * x - sin[k, lane] * y
                            state[j, lane] = sin[k, lane] * x + cos[k, lane] * y
                if heating:
                    state[1:] *= np.float32(max(1 - heating * (time - 1), 0))
            for qubit in range(n):
                _multiply(starts, columns, values, layers[row, qubit] * n + qubit, state, spare)
                state, spare = spare, state
            row += 1
        finals[done : done + width] = state[:, :width].T
        done += width
    return finals


class Hardware:
    """Blocks side by side, with no crosstalk. Use a new one for each run, as it keeps a record."""

    runs_sequences = True

    def __init__(self, *blocks: Block):
        self.blocks = blocks
        self._passes = [[] for _ in blocks]
        self._depths, self._shots = [], []

    def sample(self, request):
        settings, rng = list(request.settings), np.random.default_rng(request.seed)
        layers = np.concatenate([setting.layers for setting in settings])
        numbers, lengths, gated, shots = np.array(
            [(s.number, len(s.layers), s.gated, s.shots) for s in settings]
        ).T.copy()
        depths, bits, first = gated * (lengths - 1), [], 0
        self._depths += depths.tolist()
        self._shots += shots.tolist()
        for block, passes in zip(self.blocks, self._passes, strict=True):
            noise = block.noise if block.redrawn is None else block.redrawn(rng)
            passes.append((noise, depths @ shots))
            own, first = layers[:, first : first + block.qubits], first + block.qubits
            chances = block.chances(own, lengths, gated > 0, shots, rng, noise)
            bits.append(draw_outcomes(chances, block.qubits, rng))
        yield gatefid.Counts(np.repeat(numbers, shots), np.hstack(bits), np.ones(shots.sum(), int))

    @property
    def block_errors(self) -> list[float]:
        """Each block's true 1 − F_av of a cycle, for the shots that have run.

        If the noise differs between passes, it is the mean over all gates. Under heating it is the
        mean over a sequence of the median depth, among shots with at least 8 gates.
        """
        depths = np.repeat(self._depths, self._shots) if self._depths else np.zeros(0)
        depth = np.median(depths[depths >= 8]) if (depths >= 8).any() else 1
        errors = []
        for block, passes in zip(self.blocks, self._passes, strict=True):
            noise, gates = block.noise, sum(count for _, count in passes)
            if gates:
                noise = sum(each * count for each, count in passes) / gates
            errors.append(infidelity(block.mean_error(noise, depth)))
        return errors

    @property
    def error(self) -> float:
        """The same for all the blocks as one gate. Several blocks must not leak."""
        sizes = np.array([len(block.gate) for block in self.blocks], float)
        process = np.prod(1 - np.array(self.block_errors) * (sizes + 1) / sizes)
        return float((1 - process) * sizes.prod() / (sizes.prod() + 1))


def draw_outcomes(chances, qubits: int, rng):
    """One outcome (shots, qubits) from each row of `Block.chances`."""
    edges = np.cumsum(np.maximum(chances, 0), axis=1, dtype=float)
    drawn = (rng.random((len(edges), 1)) * edges[:, -1:] >= edges).sum(axis=1)
    return np.array(list(itertools.product(range(3), repeat=qubits)), np.uint8)[drawn]
