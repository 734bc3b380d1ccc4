"""A device made from a channel that the user simulated elsewhere."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gatefid.arrays import Complexes, distinct_rows
from gatefid.devices.base import Request
from gatefid.devices.simulators import sequences, simulated, tables
from gatefid.devices.simulators.noise import Noise
from gatefid.devices.simulators.specs import read_specs
from gatefid.experiment.counts import Counts
from gatefid.experiment.hardware import DeviceIdentity
from gatefid.experiment.settings import Settings
from gatefid.quantum.channels import output_table
from gatefid.quantum.paulis import measured_paulis
from gatefid.quantum.states import input_states
from gatefid.quantum.tensors import along_axes
from gatefid.targets.channels.levels import LevelsLike, qubit_states
from gatefid.targets.channels.load import ChannelSource, LoadedChannel
from gatefid.targets.channels.qubit_levels import QubitLevelsLike
from gatefid.targets.kinds import ChannelLike, Endianness

_ENTRIES_A_TASK = 1 << 21


class Channel:
    """A device whose gate is the given channel, whatever the plan's target.

    The channel may leak. A qubit that ends in any other level is reported as 2, and trace that the
    channel loses as 2 on every qubit. A qubit in another level can return at a later gate. It loses
    its coherence between gates, so leaks add up as probabilities, and layers and added noise leave
    it alone. Lost trace never returns.

    Errors that rounding or a solver explains, such as a gain of trace of up to 2%, are repaired,
    with a warning if they exceed 10⁻⁷.

    The forms follow Qiskit, whose `.data` also needs `qubit_order="little"`. For the channel Λ, and
    Pauli strings P and Q in the order II, IX, IY, IZ, XI and so on, they are:

    - "ptm": Tr[P·Λ(Q)]/d, with a row for each P.
    - "superoperator": Σ conj(K)⊗K, which acts on the density matrix stacked column by column.
    - "choi": Σ |i⟩⟨j|⊗Λ(|i⟩⟨j|), with trace d or 1.
    - "chi": the χ for which Λ(ρ) is proportional to Σ χ_PQ·PρQ, with trace d or 1.

    Args:
        channel: Kraus matrices, a propagator, a file of either, a Qiskit, Cirq or QuTiP channel,
            or a linear function from density matrix to density matrix.
        noise: Further noise, as for `Simulator`.
        qubit_order: "little" if plain matrices have qubit 0 as their least significant bit.
        levels: For a larger system, the levels of every qubit, or a list with those of each. An
            object of QuTiP or Qiskit needs none if its own dimensions are one for each qubit.
        qubit_levels: Which two levels are |0⟩ and |1⟩, by default (0, 1). Give one pair for every
            qubit, or a list with a pair for each.
        form: What a plain matrix is: "ptm", "choi", "chi" or "superoperator". Without it, and
            under "unitary" and "kraus", matrices are operators.

    Raises:
        TargetError: The map is not physical, or its size does not fit the options.
        OptionError: An option is not one of those above.
        LimitError: The map is too large.

    Example:
        >>> import numpy as np, gatefid
        >>> from gatefid.devices import Channel
        >>> device = Channel(np.diag([1, 0.99, -0.99, -0.99]), form="ptm")
        >>> round(gatefid.exact("x", device).average_fidelity, 6)
        0.995
    """

    runs_sequences = True

    def __init__(
        self,
        channel: ChannelLike,
        noise: str | Iterable[str] = (),
        *,
        qubit_order: Endianness = "big",
        levels: LevelsLike = None,
        qubit_levels: QubitLevelsLike = None,
        form: str | None = None,
    ) -> None:
        noise = list(noise) if isinstance(noise, Iterator) else noise
        self._specs, self._noise = read_specs(noise), Noise.parse(noise)
        self._source = ChannelSource(
            channel, qubit_order=qubit_order, levels=levels, qubit_levels=qubit_levels, form=form
        )

    def identity(self, qubits: int) -> DeviceIdentity:
        """What tells this device from another channel or noise, for a target of this width."""
        noise = " ".join(map(str, self._specs))
        details = {"channel": self._source.on(qubits).digest, "noise": noise or "none"}
        return DeviceIdentity(name="simulated channel", details=details)

    def sample(self, request: Request) -> Iterator[Counts]:
        """Run the settings."""
        channel, noise = self._source.on(request.gate.qubits), self._noise
        if request.settings.layers is not None:
            take, gated = request.settings.take, request.settings.gated
            jobs = sequences.channel_jobs(channel.whole, channel.levels, noise, take(gated))
            jobs += sequences.idle_jobs(noise, take(~gated))
        else:
            task = (
                partial(_sample_leaky, channel, noise)
                if channel.can_leak
                else partial(_sample, channel.whole, noise)
            )
            k, side, _ = channel.whole.shape
            rows = _ENTRIES_A_TASK // (max(k, side) * side)
            chunks = simulated.by_rows(simulated.as_prepared(request, noise), rows)
            jobs = [(task, chunk) for chunk in chunks]
        pieces = simulated.simulate(request, noise, jobs)
        notes = self._source.warnings_for(request.gate.target)
        return (replace(counts, warnings=notes) for counts in pieces)


def _sample(kraus: Complexes, noise: Noise, settings: Settings, seed: int) -> Counts:
    first, group = distinct_rows(settings.prepare)
    table = noise.on_table(output_table(kraus, input_states(settings.prepare[first])))
    measure = np.where(settings.measure == 0, np.uint8(3), settings.measure)
    parities = table[group[:, None], measured_paulis(measure)]
    to_chances = np.array([[0.5, 0.5], [0.5, -0.5]]) @ noise.readout
    chances = along_axes(parities, [to_chances] * settings.qubits)
    row, bits, count = simulated.draw_outcomes(chances, settings.shots, np.random.default_rng(seed))
    return Counts(settings.number[row], bits, count)


def _sample_leaky(channel: LoadedChannel, noise: Noise, settings: Settings, seed: int) -> Counts:
    first, group = distinct_rows(settings.prepare)
    levels, inputs = channel.levels, input_states(settings.prepare[first])
    branches = (channel.whole[:, :, qubit_states(levels)] @ inputs.T).transpose(2, 1, 0)
    table = tables.of_densities(branches @ branches.conj().transpose(0, 2, 1), levels)
    chances = tables.after_noise(table, noise, levels)[group][:, None]
    for level, codes in zip(levels, settings.measure.T, strict=True):
        rows, done = chances.shape[:2]
        effects = tables.effects(noise.readout, level)[codes][:, None]
        chances = effects @ chances.reshape(rows, done, level + 2, -1)
        chances = chances.reshape(rows, done * min(level, 3), -1)
    return simulated.draw_with_loss(chances[:, :, 0], levels, settings, np.random.default_rng(seed))
