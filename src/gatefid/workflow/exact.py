"""A channel's true fidelities, with no sampling."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from gatefid.devices.simulators import best_z, truth
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.simulator import Simulator
from gatefid.direct.protocols.table import CLASSICAL
from gatefid.errors import OptionError
from gatefid.experiment.checks import checked_bases, checked_up_to
from gatefid.notes import Note, Topic, as_notes
from gatefid.quantum.channels import process_fidelity
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.targets.channels.levels import LevelsLike
from gatefid.targets.channels.qubit_levels import QubitLevelsLike
from gatefid.targets.gate import Gate
from gatefid.targets.kinds import ChannelLike, Endianness, TargetLike
from gatefid.targets.load import load_gate

_Angles: TypeAlias = tuple[float, ...]

_HINT_QUBITS, _AROUND_HINT_QUBITS = 6, 3
"""Up to these widths the search for better phases, after the gate or on both sides, is quick."""

_PHASE_GAIN, _LEAST_ERROR = 0.5, 1e-7
"""Phases are pointed out if they take this share off an error that is not negligible."""

_RIVAL_GAIN = 0.9
"""So is another convention. It must do more, since a poor gate may look better under it."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Exact:
    """True fidelities. Errors of preparation and readout are no part of them.

    Attributes:
        average_fidelity: F_av = (d·F_e + 1 − L) / (d + 1), where what leaks counts as wrong.
        process_fidelity: F_e.
        classical_fidelities: F_1 and F_2. They and the bounds are None past 10 qubits, or past 8
            under noise on each qubit, unless the noise is `depolarizing` or `leakage` alone.
        bounds: Hofmann's bounds on F_av, and `process_bounds` those on F_e.
        leakage: L, the chance to end outside the qubits' levels, averaged over inputs.
        phases: Under `up_to`, by qubit, the angle of the Rz to apply after the gate, in
            radians. Rz(φ) is diag(e^(−iφ/2), e^(iφ/2)), and all the fidelities include it.
        phases_before: Under `up_to="z-around"`, the same for the Rz to apply before the gate.
        warnings: What loading had to change, and what else to know.

    Example:
        >>> truth = gatefid.exact("x", gatefid.devices.Simulator("depolarizing:0.02"))
        >>> round(truth.gate_error, 6), round(truth.process_fidelity, 6)
        (0.01, 0.985)
    """

    average_fidelity: float
    process_fidelity: float
    classical_fidelities: tuple[float, float] | None
    bounds: tuple[float, float] | None
    process_bounds: tuple[float, float] | None
    leakage: float = 0.0
    phases: tuple[float, ...] | None = None
    phases_before: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def gate_error(self) -> float:
        """1 − F_av."""
        return 1 - self.average_fidelity

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, as `--json` prints them."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= {"gate_error": self.gate_error, "warnings": tuple(map(str, self.warnings))}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}

    def summary(self) -> str:
        """The figures as lines of text, without the warnings."""
        digits = 6 if not 1e-12 < self.gate_error < 1e-4 else 9

        def listed(values: tuple[float, ...], between: str) -> str:
            return between.join(f"{value:.{digits}f}" for value in values)

        up_to = "" if self.phases is None else ", up to Z phases"
        lines = {
            "average fidelity": f"{self.average_fidelity:.{digits}f} (exact{up_to})",
            "gate error": f"{round(self.gate_error, 12) + 0.0:.3g}",
            "process fidelity": f"{self.process_fidelity:.{digits}f}",
        }
        if self.leakage:
            lines["leakage"] = f"{self.leakage:.3g}"
        if self.phases is not None:
            lines["Rz to apply"] = f"{_angles(self.phases)} after the gate, by qubit"
        if self.phases_before is not None:
            lines["and Rz"] = f"{_angles(self.phases_before)} before the gate, by qubit"
        if self.classical_fidelities and self.bounds:
            lines["in two bases"] = (
                f"{listed(self.classical_fidelities, ' and ')}, which bound the average "
                f"fidelity from {listed(self.bounds, ' to ')}"
            )
        return "\n".join(f"{label:<18}{text}" for label, text in lines.items())

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {text}" for text in self.warnings)])


def exact(
    target: TargetLike,
    channel: "ChannelLike | Simulator | Channel",
    *,
    bases: str | tuple[str, str] | None = None,
    qubit_order: Endianness = "big",
    levels: LevelsLike = None,
    qubit_levels: QubitLevelsLike = None,
    form: str | None = None,
    up_to: str | None = None,
) -> Exact:
    """Compute the fidelities of a known channel.

    With K its Kraus matrices kept to the qubits' levels, F_e = Σ |Tr[U†K]|² / d², the leakage is
    L = 1 − Σ Tr[K†K] / d, and F_av = (d·F_e + 1 − L) / (d + 1).

    F_1 and F_2 are None past 10 qubits, or past 8 under noise on each qubit. Under `depolarizing`
    or `leakage` alone they have no such limit.

    Args:
        target: The ideal gate U.
        channel: A `Simulator`, a `Channel`, or anything that `Channel` takes.
        bases: The input bases of F_1 and F_2, by default all Z and all X.
        qubit_order: "little" if plain matrices have qubit 0 as their least significant bit.
        levels: The levels of each qubit in a larger system, as for `Channel`.
        qubit_levels: Which two of those levels are |0⟩ and |1⟩, as for `Channel`.
        form: What a plain matrix is, as for `Channel`.
        up_to: "z" for the fidelities after the best Z rotation on each qubit, and "z-around" for
            those with the best rotations before the gate as well (up to 5 qubits).

    Returns:
        The fidelities, the leakage, and under `up_to` the phases.

    Raises:
        TargetError: The channel is not physical, or does not act on the target's qubits.
        OptionError: An option is not one of those above.
        LimitError: The gate is too wide to compute.

    Example:
        >>> import numpy as np, gatefid
        >>> result = gatefid.exact("z", np.diag([1, 0.99j]), up_to="z")
        >>> round(result.leakage, 5), round(result.phases[0], 4)
        (0.00995, 1.5708)
    """
    up_to = checked_up_to(up_to)
    gate = load_gate(target, qubit_order=qubit_order)
    n = gate.qubits
    parts = CLASSICAL.inputs(n, checked_bases(bases, n))
    if not isinstance(channel, Simulator | Channel):
        channel = Channel(
            channel, qubit_order=qubit_order, levels=levels, qubit_levels=qubit_levels, form=form
        )
    elif any(option is not None for option in (levels, qubit_levels, form)):
        raise OptionError(
            "levels, qubit_levels and form describe a matrix, and this is a device already.",
            "Give them to Channel, or leave them out.",
        )
    phases, before = _best_phases(gate, channel, up_to)
    true = truth.true_fidelities(gate, channel, phases=phases, phases_before=before)
    classical, bounds, process_bounds = None, None, None
    inputs = [part.all for part in parts]
    if found := truth.basis_fidelities(gate, channel, inputs, phases, phases_before=before):
        classical, kept, share = (found[0], found[1]), 1 - true.leakage, inverse_dimension(n)
        # Hofmann's bounds, for a Choi state whose trace is 1 − L.
        low, high = process_bounds = max(sum(classical) - kept, 0.0), min(classical)
        bounds = (low + kept * share) / (1 + share), (high + kept * share) / (1 + share)
    notes = as_notes(Topic.PLAN, gate.target.warnings)
    if isinstance(channel, Channel):
        notes += [*channel._source.warnings_for(gate.target), *_convention_hint(gate, channel)]
    notes += _phase_hints(gate, channel, up_to, 1 - true.average_fidelity)
    return Exact(
        average_fidelity=true.average_fidelity,
        process_fidelity=true.process_fidelity,
        classical_fidelities=classical,
        bounds=bounds,
        process_bounds=process_bounds,
        leakage=true.leakage,
        phases=phases,
        phases_before=before,
        warnings=tuple(notes),
    )


def _angles(phases: tuple[float, ...]) -> str:
    return ", ".join(f"{round(angle, 5) + 0.0:.5f}" for angle in phases) + " rad"


def _best_phases(
    gate: Gate, device: Simulator | Channel, up_to: str | None
) -> tuple[_Angles | None, _Angles | None]:
    """The angles after the gate and those before it, each None unless `up_to` frees them."""
    if up_to is None:
        return None, None
    if up_to == "z":
        return tuple(truth.true_phases(gate, device).tolist()), None
    best_z.check_around_width(gate.qubits)
    kraus = truth.gate_kraus(gate, device)
    after, before = best_z.phases_around(kraus, gate.target.matrix, device._noise)
    return tuple(after.tolist()), tuple(before.tolist())


def _phase_hints(
    gate: Gate, device: Simulator | Channel, up_to: str | None, error: float
) -> Iterator[Note]:
    """Point out each wider choice of `up_to` that would remove most of the remaining error."""
    if up_to is None and gate.qubits <= _HINT_QUBITS and error > _LEAST_ERROR:
        phases = tuple(truth.true_phases(gate, device).tolist())
        best = truth.true_fidelities(gate, device, phases=phases).average_fidelity
        if 1 - best <= (1 - _PHASE_GAIN) * error:
            error = 1 - best
            yield Note(
                Topic.PHASES,
                f"Up to Z phases the average fidelity is {best:.6f}: most of the error goes with "
                f"an Rz of {_angles(phases)} after the gate. If you undo such phases in software, "
                'use up_to="z" (--up-to z).',
            )
    if up_to != "z-around" and gate.qubits <= _AROUND_HINT_QUBITS and error > _LEAST_ERROR:
        after, before = _best_phases(gate, device, "z-around")
        true = truth.true_fidelities(gate, device, phases=after, phases_before=before)
        if 1 - true.average_fidelity <= (1 - _PHASE_GAIN) * error:
            yield Note(
                Topic.PHASES,
                "With Z rotations before the gate as well as after it, the average fidelity is "
                f"{true.average_fidelity:.6f}. If you apply both in software, use "
                'up_to="z-around" (--up-to z-around).',
            )


def _convention_hint(gate: Gate, device: Channel) -> Iterator[Note]:
    """A plain matrix in another convention is often a sound channel too, but not the user's."""
    form, kraus = device._source.form, device._source.on(gate.qubits).kraus
    if form is None or not form.rival:
        return
    error, rival = (1 - process_fidelity(gate.target.matrix, k) for k in (kraus, form.swap(kraus)))
    if error > _LEAST_ERROR and rival <= (1 - _RIVAL_GAIN) * error:
        yield Note(
            Topic.ORDER,
            f"The process fidelity would be {1 - rival:.6f} if this {form.noun} had {form.rival} "
            "if it does.",
        )
