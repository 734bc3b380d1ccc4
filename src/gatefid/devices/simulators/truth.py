"""The true fidelities of a built-in device, computed without sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats, slices
from gatefid.devices.simulators import tables
from gatefid.devices.simulators.best_z import phases_of, reset_weights
from gatefid.devices.simulators.channel import Channel
from gatefid.devices.simulators.noise import Noise
from gatefid.devices.simulators.simulator import Simulator
from gatefid.limits import MAX_CHANNEL_QUBITS
from gatefid.quantum import channels, paulis
from gatefid.quantum.fidelity import inverse_dimension
from gatefid.quantum.phases import z_diagonal
from gatefid.quantum.states import input_states
from gatefid.targets.gate import Gate

_TABLE_QUBITS = 8


@dataclass(frozen=True, kw_only=True)
class Truth:
    """F_av, F_e and the leakage rate L, with F_av = (d·F_e + 1 − L) / (d + 1)."""

    average_fidelity: float
    process_fidelity: float
    leakage: float


def true_fidelities(
    gate: Gate,
    device: Simulator | Channel,
    *,
    cycle: bool = False,
    phases: Sequence[float] | None = None,
    phases_before: Sequence[float] | None = None,
) -> Truth:
    """The figures of the gate and its noise. Preparation and readout are no part of them.

    With `cycle`, one layer's error follows the gate. With `phases`, a flawless Rz by each angle
    follows on its qubit. A gate that is too wide to compute raises `LimitError`.
    """
    noise, n = device._noise.with_one_layer() if cycle else device._noise, gate.qubits
    reset = (1 - noise.survival) * 0.25**n  # without leakage, a reset to any state has F_e = 1/d²
    if _is_flawless(gate, device) and phases_before is None:
        turns = [np.eye(4)] if phases is None else [_z_turn(angle) for angle in phases]
        each = [np.trace(turn @ noise.local) / 4 for turn in turns]
        coherent, kept = float(each[0] ** n if phases is None else np.prod(each)), 1.0
    else:
        kraus, ideal = gate_kraus(gate, device), gate.target.matrix
        if phases is not None:
            ideal = z_diagonal(np.asarray(phases)).conj()[:, None] * ideal
        if phases_before is not None:
            ideal = ideal * z_diagonal(np.asarray(phases_before)).conj()
        local = noise.local if noise.has_local_part else None
        coherent = channels.process_fidelity(ideal, kraus, local)
        kept = _kept(kraus)
        if kept < 1:
            reset = float(reset_weights(kraus @ ideal.conj().T, noise).sum().real) * 0.25**n
    process = noise.survival * coherent + reset
    stays = noise.stays**n
    process, kept, share = stays * process, stays * kept, inverse_dimension(n)
    return Truth(
        average_fidelity=(process + kept * share) / (1 + share),
        process_fidelity=process,
        leakage=1 - kept,
    )


def _z_turn(angle: float) -> Floats:
    return channels.transfer_matrix(np.diag(z_diagonal(np.array([angle])))[None])


def without_gate_noise(device: Simulator | Channel) -> Simulator:
    """The device as it is when no gate runs: only preparation, pulses and readout err."""
    idle = Simulator()
    idle._noise = device._noise.idle()
    return idle


def true_phases(gate: Gate, device: Simulator | Channel) -> Floats:
    """The angles of the Rz on each qubit, after the gate and its noise, that give the best F_e."""
    noise = device._noise
    if _is_flawless(gate, device):
        return np.repeat(phases_of(np.eye(2, dtype=np.complex128)[None], noise), gate.qubits)
    return phases_of(gate_kraus(gate, device) @ gate.target.matrix.conj().T, noise)


def basis_fidelities(
    gate: Gate,
    device: Simulator | Channel,
    bases: Sequence[Callable[[], Codes]],
    phases: Sequence[float] | None = None,
    phases_before: Sequence[float] | None = None,
) -> list[float] | None:
    """The mean state fidelity over the d inputs of each basis, or None if that costs too much."""
    noise, n = device._noise, gate.qubits
    stays = noise.stays**n
    if _is_flawless(gate, device) and not noise.has_local_part and phases_before is None:
        return [stays * (noise.survival + (1 - noise.survival) * inverse_dimension(n))] * len(bases)
    if n > (_TABLE_QUBITS if noise.has_local_part else MAX_CHANNEL_QUBITS):
        return None
    turns = z_diagonal(np.zeros(n) if phases is None else np.asarray(phases)).conj()
    fidelities = []
    for prepare in (basis() for basis in bases):
        inputs, ideal = input_states(prepare), gate.target.outputs(prepare) * turns
        if phases_before is not None:
            inputs = inputs * z_diagonal(np.asarray(phases_before))
        fidelities.append(stays * _mean_overlap(gate_kraus(gate, device), noise, inputs, ideal))
    return fidelities


def _mean_overlap(kraus: Complexes, noise: Noise, inputs: Complexes, ideal: Complexes) -> float:
    d = len(inputs)
    if not noise.has_local_part:
        overlaps = ((ideal.conj() @ kraus) * inputs).sum(axis=2)
        right = float((np.abs(overlaps) ** 2).sum() / d)
        return noise.survival * right + (1 - noise.survival) * _kept(kraus) / d
    total, levels = 0.0, (2,) * (d.bit_length() - 1)
    for rows in slices(d, (1 << 20) // d**2):
        actual = tables.after_noise(channels.output_table(kraus, inputs[rows]), noise, levels)
        total += float(np.vdot(actual, paulis.state_table(ideal[rows])))
    return total / d**2


def _kept(kraus: Complexes) -> float:
    """1 − L = Σ Tr[K†K] / d, without the last bits' error where nothing leaks."""
    kept = float(np.vdot(kraus, kraus).real / kraus.shape[1])
    return 1.0 if kept > 1 - 1e-12 else kept


def _is_flawless(gate: Gate, device: Simulator | Channel) -> bool:
    if isinstance(device, Channel):
        return False
    run, ideal = device._executed(gate), gate.target
    return run is ideal or (ideal.tableau is not None and run.tableau == ideal.tableau)


def gate_kraus(gate: Gate, device: Simulator | Channel) -> Complexes:
    if isinstance(device, Channel):
        return device._source.on(gate.qubits).kraus
    return device._executed(gate).matrix[None]
