"""Find the Z rotations that best explain some counts, by maximum likelihood.

The model is the ideal gate, a Z rotation on each qubit, and depolarizing noise. It only chooses
angles, and no guarantee rests on its being right.
"""

from dataclasses import replace

import numpy as np

from gatefid.arrays import Floats, from_digits, to_digits
from gatefid.direct.analysis.order import used_bits
from gatefid.experiment.counts import Counts
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.notes import Note, Topic
from gatefid.quantum.phases import z_diagonal
from gatefid.quantum.statevector import ideal_probabilities
from gatefid.targets.target import Target

_AMPLITUDES, _HINT_AMPLITUDES = 1 << 15, 1 << 11
"""Settings times outcomes that a fit looks at. Of more settings, a random share is taken."""

_STARTS, _SWEEPS = 6, 12
_CIRCLE = np.linspace(-np.pi, np.pi, 32, endpoint=False)
_NOISES = np.geomspace(0.002, 0.9, 16)
_SEARCH_NOISE = 0.3
"""So much noise keeps the likelihood smooth while the angles are still far off."""

_HINT_QUBITS = 6
_DECISIVE = 15.0
"""A gain in log-likelihood that chance gives about once in a million fits."""

_LARGELY = 0.6
"""The share of the error that phases must explain before they are suggested."""

_PAST_DEPHASING = 0.1
"""An error this large is more likely a missed phase than dephasing, where the two look alike."""


class _Model:
    """The likelihood of the counts of gated settings on one block, as a function of its angles."""

    def __init__(self, target: Target, settings: Settings, counts: Counts, amplitudes: int) -> None:
        self.qubits = n = target.qubits
        order = np.random.default_rng(0).permutation(np.flatnonzero(settings.gated))
        chosen = np.sort(order[: max(amplitudes >> n, 32)])
        counts = counts.take(np.isin(counts.setting, chosen) & ~counts.leaked).pooled()
        self._outputs, self._measure = (
            target.outputs(settings.prepare[chosen]),
            settings.measure[chosen],
        )
        self._cells = np.searchsorted(chosen, counts.setting), from_digits(counts.outcome)
        self._count = counts.count.astype(float)

    def chances(self, phases: Floats) -> Floats:
        """Of the outcomes seen, from a gate that these phases would make flawless."""
        table = ideal_probabilities(self._outputs * z_diagonal(-phases), self._measure)
        seen: Floats = used_bits(table, self._measure)[self._cells]
        return seen

    def likelihood(self, chances: Floats, noise: float) -> Floats:
        mixed = (1 - noise) * np.maximum(chances, 0) + noise / 2**self.qubits
        total: Floats = np.log(mixed) @ self._count
        return total

    def best_noise(self, chances: Floats) -> tuple[float, float]:
        """The greatest log-likelihood, and the noise that gives it."""
        return max((float(self.likelihood(chances, noise)), float(noise)) for noise in _NOISES)

    def climb(self, phases: Floats, noise: float, zooms: int, sweeps: int = _SWEEPS) -> Floats:
        """Qubit by qubit, the best angle on the whole circle. A chance is a + b·cos + c·sin."""
        phases = phases.copy()
        for _ in range(sweeps):
            largest = 0.0
            for qubit, axis in enumerate(np.eye(self.qubits)):
                here, ahead, opposite = (
                    self.chances(phases + axis * k * np.pi / 2) for k in range(3)
                )
                mean, step = (here + opposite) / 2, 0.0
                for zoom in range(zooms):
                    trials = step + np.roll(_CIRCLE, 16) / 16**zoom  # ties go to no change
                    waves = np.outer(np.cos(trials), here - mean) + np.outer(
                        np.sin(trials), ahead - mean
                    )
                    step = float(trials[self.likelihood(mean + waves, noise).round(7).argmax()])
                phases[qubit] += step
                largest = max(largest, abs(step))
            if largest < 0.4 / 16 ** (zooms - 1):
                break
        return phases

    def best(self) -> Floats:
        starts = np.random.default_rng(0).uniform(-np.pi, np.pi, (_STARTS, self.qubits))
        starts[0] = 0
        peaks = [self.climb(start, _SEARCH_NOISE, 2) for start in starts]
        top = max(peaks, key=lambda peak: round(self.best_noise(self.chances(peak))[0], 3))
        top = self.climb(top, self.best_noise(self.chances(top))[1], 4)
        wrapped: Floats = np.pi - (np.pi - top) % (2 * np.pi)
        return wrapped


def likeliest_phases(target: Target, settings: Settings, counts: Counts) -> Floats:
    """The Rz angles (n,) to apply after the gate, block by block. Inputs must be product states."""
    phases = np.zeros(target.qubits)
    for qubits, block in target.components:
        own = replace(
            settings, prepare=settings.prepare[:, qubits], measure=settings.measure[:, qubits]
        )
        seen = replace(counts, outcome=counts.outcome[:, qubits])
        phases[list(qubits)] = _Model(block, own, seen, _AMPLITUDES).best()
    return phases


def phases_hint(data: Round, error: float) -> list[Note]:
    """A note if Z rotations would remove most of a gate `error` that is well established."""
    plan, n = data.plan, data.plan.qubits
    if n > _HINT_QUBITS:
        return []
    model = _Model(plan.gate.target, plan.settings, data.counts, _HINT_AMPLITUDES)
    plain, noise = model.best_noise(model.chances(np.zeros(n)))
    first = model.climb(np.zeros(n), noise, 2, sweeps=1)
    if model.best_noise(model.chances(first))[0] < plain + _DECISIVE:
        return []
    phases = model.best()
    explained = (1 - np.prod(np.cos(phases / 2) ** 2)) / (1 + 0.5**n)
    if explained < _LARGELY * error:
        return []
    # Dephasing is the same rotations with random signs.
    signs = 1.0 - 2.0 * to_digits(np.arange(1 << n), n)
    dephased = np.mean([model.chances(phases * sign) for sign in signs], axis=0)
    lead = model.best_noise(model.chances(phases))[0] - model.best_noise(dephased)[0]
    if lead < _DECISIVE and (lead < -_DECISIVE or error < _PAST_DEPHASING):
        return []
    doubt = (
        "" if lead >= _DECISIVE else " (or dephasing, which these settings cannot tell from them)"
    )
    return [
        Note(
            Topic.PHASES,
            f"Most of this error looks like Z phases after the gate{doubt}, which a lab removes in "
            "software. `gatefid estimate --up-to z` finds them and certifies the fidelity without "
            "them, as `gatefid analyze --up-to z` does for tomography data.",
        )
    ]
