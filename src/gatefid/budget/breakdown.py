"""From a block's fit to its budget: the parts, the angles, and their standard errors."""

import math
from collections.abc import Sequence

import numpy as np

from gatefid.arrays import Complexes, Floats
from gatefid.budget import rotations
from gatefid.budget.costs import Costs
from gatefid.budget.fit import Fit, full_fit
from gatefid.budget.generators import lost_fidelity, unleaked
from gatefid.budget.goodness import Goodness, goodness_of
from gatefid.budget.names import significant_angles
from gatefid.budget.rotations import angle_cost, infidelity, pauli_labels, pauli_matrices, rotation
from gatefid.budget.sequences import Sequences
from gatefid.budget.values import PARTS, Breakdown, Cycle, Fitted, Part
from gatefid.experiment.hardware import QubitLabel
from gatefid.notes import Note, Topic

_REFITS = 200

_WORTH_NAMING = 0.003
"""An angle is named only if its error is this share of what no angle can remove."""

RESOLVED = 0.1
"""A contribution is resolved if its standard error is at most this share of the whole error."""


def block_breakdown(
    data: Sequences,
    qubits: tuple[int, ...],
    device_qubits: tuple[QubitLabel, ...] | None,
    duration: float | None,
) -> Breakdown:
    """The budget of one block.

    Args:
        data: Its sequences.
        qubits: Its qubits in the target.
        device_qubits: The chip's own labels of those, if it has any.
        duration: The seconds that a cycle takes, for T1 and T2.
    """
    fit = full_fit(data)
    goodness = goodness_of(fit)
    spread = _Spread(fit, goodness.dispersion)
    model, parts = fit.model, spread.parts()
    angles, after = (
        fit.values[model.angles],
        rotations.z_corrections(fit.unitary, data.gate, around=False)[0],
    )
    covariance = fit.covariance[model.angles, model.angles] * goodness.dispersion
    without_phases = spread.corrected_by(rotations.corrected(fit.unitary, after, 0 * after))
    without_angles = spread.corrected_by(data.gate)
    named = significant_angles(data.gate, device_qubits or qubits, angles, covariance)
    t1, t2 = (None, None) if duration is None else spread.lifetimes(duration)
    own = np.ix_(unleaked(model.qubits), unleaked(model.qubits))
    return Breakdown(
        qubits=qubits,
        device_qubits=device_qubits,
        gate_error=spread.whole,
        stderr=spread.stderr,
        fits=not goodness.faults,
        parts=parts,
        angles={
            label: spread.angle(value, variance)
            for label, value, variance in zip(
                pauli_labels(model.qubits), angles, covariance.diagonal(), strict=True
            )
        },
        largest_angles=tuple(a for a in named if a.error >= _WORTH_NAMING * without_angles.value),
        phases=tuple(after.tolist()),
        error_without_phases=without_phases,
        error_without_angles=without_angles,
        slow_noise=None if goodness.faults else spread.slow_noise(),
        t1=t1,
        t2=t2,
        warnings=(*_misfit_notes(goodness), *_phase_notes(fit, without_phases)),
        _cycles=(Cycle(qubits, model.ideal[own], spread.error[own]),),
    )


class _Spread:
    """The fitted parameters beside those of simulated repeats, which give the standard errors."""

    def __init__(self, fit: Fit, dispersion: float) -> None:
        self._fit, self._model, self._inflation = fit, fit.model, math.sqrt(dispersion)
        self._pulse_share = fit.data.pulse_share()
        self._costs = costs = Costs.of(fit.model, self._pulse_share)
        self._values = np.vstack([fit.values, fit.refits(_REFITS)])
        self._terms = costs.terms(self._values)
        self._turns = rotation(self._values[:, fit.model.angles], pauli_matrices(fit.model.qubits))
        self.error = fit.model.mean_error(fit.values, self._pulse_share)
        self.whole = self._infidelity(self.error)
        # The data fixes the whole even where it leaves the angles open, so that stays linear.
        self._linear = self._values * costs.slopes(fit.values)
        self.stderr = self._stderr(self._linear.sum(axis=1))

    def parts(self) -> dict[str, Part]:
        """The parts, scaled to add up to the whole, as they do to first order."""
        terms, hidden = self._unbiased_terms()
        terms *= self.whole / terms[0].sum() if terms[0].sum() > 0 else 1
        angles, slopes = self._model.angles, self._costs.slopes(self._fit.values)
        incoherent = float(terms[0, angles.stop :].sum()) + self.stderr

        def contribution(members: Floats, most: float) -> Fitted:
            sums = terms @ members
            stderr = self._stderr(sums)
            if not members[angles].any():
                # Repeats of a fit that is wedged between bounds scatter too little, so the error
                # without bounds has a say. And open angles could hide some of any part.
                unbounded = math.sqrt(members * slopes @ self._fit.covariance @ (members * slopes))
                stderr = max(stderr, min(self._inflation * unbounded, incoherent) / 2)
                stderr = math.hypot(stderr, min(hidden, sums[0]))
            stderr = min(stderr, most)
            resolved = stderr <= RESOLVED * self.whole
            return Fitted(value=float(sums[0]), stderr=stderr, resolved=resolved)

        found = {}
        for name, members in zip(PARTS, self._costs.part, strict=True):
            own = contribution(members, self.whole + self.stderr)
            each = [contribution(members * on, own.value + own.stderr) for on in self._costs.qubit]
            found[name] = Part(**vars(own), by_qubit=tuple(each))
        return found

    def _unbiased_terms(self) -> tuple[Floats, float]:
        """The terms, less what noise in the angles adds to their squares; and how much that is."""
        terms, angles = self._terms.copy(), self._model.angles
        first_order = terms[:, angles].sum(axis=1, keepdims=True)
        terms[:, angles] *= infidelity(self._turns).clip(0)[:, None] / (first_order + 1e-30)
        offsets = self._values[1:, angles] - self._values[0, angles]
        noise = angle_cost(self._model.qubits) * (offsets**2).mean(axis=0)
        coherent, others = terms[0, angles].sum(), terms[0, angles.stop :].sum()
        terms[:, angles] -= (
            terms[0, angles] * min(noise.sum(), coherent, others) / (coherent + 1e-30)
        )
        terms[1:, angles] -= noise
        return terms, float(noise.sum())

    def angle(self, value: float, variance: float) -> Fitted:
        """An angle is resolved if two standard errors of it would be a small part of the error."""
        doubt = 4 * variance * angle_cost(self._model.qubits)
        return Fitted(
            value=float(value),
            stderr=math.sqrt(variance),
            resolved=bool(doubt <= RESOLVED * self.whole),
        )

    def corrected_by(self, unitary: Complexes) -> Fitted:
        """The error after the correction that turns the fitted unitary into this one."""
        model = self._model
        left = self._fit.values.copy()
        left[model.angles] = rotations.angles_of(unitary @ model.gate.conj().T)
        value = self._infidelity(model.mean_error(left, self._pulse_share))
        turns = unitary @ self._fit.unitary.conj().T @ self._turns
        stderr = self._stderr(infidelity(turns) + self._terms[:, model.angles.stop :].sum(axis=1))
        stderr = min(stderr, value + self.stderr)
        return Fitted(value=value, stderr=stderr, resolved=stderr <= 2 * RESOLVED * self.whole)

    def slow_noise(self) -> float:
        """A share of the error that the slow angles stay below, their steady offsets included."""
        model = self._model
        axes = np.linalg.qr(model.slow_axes.T)[0]
        offsets = ((self._values[:, model.angles] @ axes) ** 2).sum(axis=1)
        slow = angle_cost(model.qubits) * (offsets + self._values[:, model.slow].sum(axis=1))
        share = (slow[0] + 2 * self._stderr(slow)) / max(self.whole, 1e-300)
        return min(math.ceil(20 * min(share, 1)), 20) / 20

    def lifetimes(self, duration: float) -> tuple[tuple[Fitted, ...], tuple[Fitted, ...]]:
        """T1 and T2 of each qubit. T2 is that of an echo, and so leaves slow noise out."""
        rates, processes = self._values[:, self._model.rates], self._model.processes
        t1, t2 = [], []
        for qubit in range(self._model.qubits):
            decay, dephasing = (
                rates @ np.array([p.part == part and qubit in p.qubits for p in processes])
                for part in ("relaxation", "dephasing")
            )
            t1.append(self._lifetime(decay, duration))
            t2.append(self._lifetime(decay / 2 + 2 * dephasing, duration))
        return tuple(t1), tuple(t2)

    def _lifetime(self, rates: Floats, duration: float) -> Fitted:
        """Where the rate is not resolved, the value is a lower limit at two standard errors."""
        rate, stderr = float(rates[0]), self._stderr(rates)
        if rate > 3 * stderr:
            return Fitted(value=duration / rate, stderr=duration * stderr / rate**2)
        least = duration / (rate + 2 * stderr + 1e-12)
        return Fitted(value=least, stderr=least, resolved=False)

    def _stderr(self, values: Floats) -> float:
        """The repeats' root mean square distance from the fit, on the side where it is larger.

        A bound cuts the other side short, though the truth may lie as far from the bound.
        """
        offsets = values[1:] - values[0]
        sides = [np.mean(np.maximum(sign * offsets, 0) ** 2) for sign in (1, -1)]
        return self._inflation * math.sqrt(2 * max(sides))

    def _infidelity(self, error: Floats) -> float:
        return max(float(lost_fidelity(error - np.eye(len(error)), self._model.qubits)), 0.0)


def _misfit_notes(goodness: Goodness) -> Sequence[Note]:
    if not goodness.faults:
        return []
    text = (
        f"The model does not fit the data: {'; and '.join(goodness.faults)}. Read the budget as a "
        "rough guide. A defect coupled to a qubit, heating, drift, crosstalk, or coherent errors "
        "of the one-qubit gates would explain it."
    )
    return [Note(Topic.MODEL, text)]


def _phase_notes(fit: Fit, without_phases: Fitted) -> Sequence[Note]:
    """Whether Z rotations before the gate would remove much that those after it leave."""
    gate = fit.model.gate
    left = [
        float(infidelity(rotations.corrected(fit.unitary, *found) @ gate.conj().T))
        for found in (rotations.z_corrections(fit.unitary, gate, around=a) for a in (False, True))
    ]
    gain = left[0] - left[1]
    if gain < max(0.2 * without_phases.value, 3 * without_phases.stderr):
        return []
    after, before = rotations.z_corrections(fit.unitary, gate, around=True)
    text = (
        f"Z rotations on both sides of the gate would leave an error of about "
        f"{without_phases.value - gain:.2g}: Rz({_listed(before)}) before it, and "
        f'Rz({_listed(after)}) after it. To certify that, measure with up_to="z-around".'
    )
    return [Note(Topic.PHASES, text)]


def _listed(angles: Floats) -> str:
    return ", ".join(f"{angle:+z.3f}" for angle in angles)
