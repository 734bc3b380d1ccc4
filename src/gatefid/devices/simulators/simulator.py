"""The built-in simulator: the gate as given, then noise, then real shot noise."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gatefid.arrays import Codes, Floats
from gatefid.devices.base import Request
from gatefid.devices.simulators import sequences, simulated, stabilizer
from gatefid.devices.simulators.miscalibration import miscalibrated
from gatefid.devices.simulators.noise import Noise
from gatefid.devices.simulators.specs import read_specs
from gatefid.errors import LimitError
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_STATE_QUBITS
from gatefid.quantum import statevector
from gatefid.quantum.states import is_entangled
from gatefid.targets.gate import Gate
from gatefid.targets.target import Block, Target

_AMPLITUDES_A_TASK = 1 << 19
_MANY_SHOTS_QUBITS = 16
"""Up to this width, circuits with many shots each are sampled as whole distributions."""

_VECTOR_QUBITS = 8
"""Up to this width a state vector is quicker than a tableau or than blocks."""


class Simulator:
    """A device that applies the gate flawlessly and then `noise`, in the order given.

    Depolarizing makes the state fully mixed with probability p, and `zz:θ` is exp(−iθZZ/2). The
    partners of a qubit under `leakage` go on as if it were there. After a `loss`, its gate no
    longer acts on them. Errors of preparation and measurement also reach calibration circuits, and
    are no part of the exact fidelity, except that an amplified cycle includes `pulses` once.

    In a survey, the qubits of each layer are numbered from 0, which matters for `phase` and `zz`.

    Args:
        noise: Specifications such as `"damping:0.02"`. `depolarizing:p` acts on the whole
            register. `local-depolarizing:p`, `dephasing:p` (a Z with probability p), `damping:γ`,
            `relaxation:T1,T2,duration` and `overrotation:θ` (about X) act on each qubit. The Z
            rotations `phase:θ0,θ1,…` and `zz:θ` (on qubits 0 and 1) come before those. After them
            come `slow:σ` (a Gaussian Z angle, drawn anew for each shot), `leakage:p` (flagged) and
            `loss:p,bit` (read as that bit). The errors of preparation and measurement are
            `thermal:p` (a qubit starts in |1⟩), `pulses:p` (depolarizing after each one-qubit
            gate around the gate) and `readout:p,q`.

    Raises:
        OptionError: A specification is not one of these.

    Example:
        >>> import gatefid
        >>> from gatefid.devices import Simulator
        >>> device = Simulator(["depolarizing:0.02", "readout:0.01,0.03"])
        >>> round(gatefid.exact("cz", device).average_fidelity, 6)
        0.985
    """

    runs_sequences = True

    def __init__(self, noise: str | Iterable[str] = ()) -> None:
        self._specs = read_specs(noise)
        self._noise = Noise.of(self._specs)

    def identity(self, qubits: int) -> DeviceIdentity:
        """What tells this device from one with other noise, for a target of any width."""
        noise = " ".join(map(str, self._specs))
        return DeviceIdentity(name="simulator", details={"noise": noise or "none"})

    def _executed(self, gate: Gate) -> Target:
        """The unitary that runs for the gate, before the rest of the noise."""
        return miscalibrated(gate.executed, self._specs)

    def sample(self, request: Request) -> Iterator[Counts]:
        """Run the settings."""
        target, noise = self._executed(request.gate), self._noise
        if request.settings.layers is not None:
            take, gated = request.settings.take, request.settings.gated
            jobs = sequences.gate_jobs(target, noise, take(gated))
            return simulated.simulate(
                request, noise, jobs + sequences.idle_jobs(noise, take(~gated))
            )
        settings = simulated.as_prepared(request, noise)
        n = target.qubits
        whole = (Block(tuple(range(n)), target),)
        many_shots = n <= _MANY_SHOTS_QUBITS and settings.shots.sum() >= len(settings) << max(
            n - 3, 0
        )
        if n <= _VECTOR_QUBITS or many_shots or is_entangled(settings.prepare).any():
            blocks: tuple[Block, ...] = whole
        else:
            blocks = target.components
        vectors = [block for block in blocks if many_shots or _needs_vector(block.target, noise)]
        widest = max((len(block.qubits) for block in vectors), default=0)
        if widest > MAX_STATE_QUBITS:
            raise LimitError(
                f"Simulating this needs a state vector of {widest} qubits, and the limit is "
                f"{MAX_STATE_QUBITS}.",
                "Wider gates can be simulated if they are Clifford gates without overrotation, "
                "phase or zz noise, or layers of small blocks under choi or classical.",
            )
        rows = _AMPLITUDES_A_TASK >> widest
        if widest == n:
            task = partial(_sample_vectors, target, noise)
            chunks = simulated.by_rows(settings, rows)
        else:
            task = partial(_sample_blocks, blocks, noise)
            chunks = simulated.by_shots(settings, min(rows, 1 + (1 << 24) // n**2))
        return simulated.simulate(request, noise, [(task, chunk) for chunk in chunks])


def _needs_vector(target: Target, noise: Noise) -> bool:
    return target.qubits <= _VECTOR_QUBITS or noise.is_tilted or target.tableau is None


def _axis_chances(target: Target, noise: Noise, settings: Settings) -> Floats:
    rotations = np.tile(noise.rotations, (target.qubits, 1, 1, 1))
    return statevector.probabilities(target.outputs(settings.prepare), settings.measure, rotations)


def _sample_vectors(target: Target, noise: Noise, settings: Settings, seed: int) -> Counts:
    rng = np.random.default_rng(seed)
    chances = _axis_chances(target, noise, settings)
    if settings.shots.sum() * 4 < chances.size:
        row = np.repeat(np.arange(len(settings)), settings.shots)
        bits = noise.on_bits(_shuffled_shots(chances, settings, rng), settings.measure[row], rng)
        return simulated.tally(settings.number[row], bits)
    chances = noise.on_probabilities(chances, settings.measure)
    row, bits, count = simulated.draw_outcomes(chances, settings.shots, rng)
    return Counts(settings.number[row], bits, count)


def _sample_blocks(
    blocks: tuple[Block, ...], noise: Noise, settings: Settings, seed: int
) -> Counts:
    rng = np.random.default_rng(seed)
    row = np.repeat(np.arange(len(settings)), settings.shots)
    bits = np.empty((len(row), settings.qubits), np.uint8)
    for qubits, target in blocks:
        own = replace(
            settings, prepare=settings.prepare[:, qubits], measure=settings.measure[:, qubits]
        )
        if _needs_vector(target, noise):
            bits[:, qubits] = _shuffled_shots(_axis_chances(target, noise, own), own, rng)
        else:
            bits[:, qubits] = stabilizer.sample_bits(target.inverse_tableau, own, rng)
    return simulated.tally(settings.number[row], noise.on_bits(bits, settings.measure[row], rng))


def _shuffled_shots(chances: Floats, settings: Settings, rng: np.random.Generator) -> Codes:
    """Single shots, setting by setting, in random order so that blocks stay independent."""
    row, bits, count = simulated.draw_outcomes(chances, settings.shots, rng)
    shot = np.repeat(np.arange(len(row)), count)
    return bits[shot[np.lexsort((rng.random(len(shot)), row[shot]))]]
