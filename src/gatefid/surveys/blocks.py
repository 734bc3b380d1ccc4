"""Analyse each coupler of a layer as a run of its own, on the executor.

A block's scores depend on its own qubits' layers and bits alone. So its two columns of a layer's
rounds are an ordinary run of one gate, in which whatever the other blocks do to it is noise. The
parts are small, so they are cheap to send to a worker, and a bad block cannot touch the others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.analysis.decay import Quantity
from gatefid.amplified.analysis.layer import decays_of
from gatefid.arrays import Complexes
from gatefid.experiment.hardware import DeviceIdentity, QubitLabel
from gatefid.experiment.options import Options
from gatefid.experiment.origin import Origin, now
from gatefid.experiment.rounds import Round
from gatefid.parallel import run_tasks
from gatefid.results.result import Result
from gatefid.surveys.findings import DEAD_ERROR
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target

_BLOCKS_AT_ONCE = 128
"""So many are cut out at a time, which bounds the memory of their copies."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BlockState:
    """What the rounds so far say of one coupler.

    Attributes:
        error: 1 − F_av of its cycle, and `process_error` 1 − F_e.
        right: The share of its shots at depth 0 that came out right.
        has_contrast: Whether that is shown to be enough for a certificate.
        contrast: Its mean score at depth 0.
        scatter: How far its sequences differ, from 0 (depolarizing) to 1 (unitary errors).
        slow_noise: The share of slow noise that its interval allows for.
        unitary: Its ideal gate.
        result: Its result as a run of its own, without the data, if that was asked for.
    """

    error: Quantity
    process_error: Quantity
    right: float
    has_contrast: bool
    contrast: float
    scatter: float
    slow_noise: float
    unitary: Complexes
    result: Result | None

    @property
    def has_signal(self) -> bool:
        """Whether it is read well enough, and decays slowly enough, to learn more about."""
        return self.has_contrast and self.error.value < DEAD_ERROR


def block_states(
    rounds: Sequence[Round], options: Options, qubits: Sequence[QubitLabel], *, results: bool
) -> Iterator[BlockState]:
    """The state of each block in turn. The layer's delta is shared evenly among them.

    `qubits` are the chip's labels of the layer's, by which remarks name them.
    Without `results` it takes half as long, and is enough to size the next round by.
    """
    plain = replace(options, executor=None)
    for parts in _in_batches(rounds, qubits):
        tasks = [(own, plain, results) for own in parts]
        yield from run_tasks(_state, tasks, options.executor, None)


def _in_batches(
    rounds: Sequence[Round], qubits: Sequence[QubitLabel]
) -> Iterator[list[list[Round]]]:
    """The rounds of each block, some blocks at a time."""
    blocks = range(len(rounds[0].plan.sequences[0].blocks))
    for start in blocks[::_BLOCKS_AT_ONCE]:
        places = blocks[start : start + _BLOCKS_AT_ONCE]
        yield [[_block_round(data, place, qubits) for data in rounds] for place in places]


def _block_round(data: Round, place: int, qubits: Sequence[QubitLabel]) -> Round:
    """One block's part of a round of its layer. It has no goal, as that is the survey's."""
    plan, counts = data
    (scores,), settings = plan.sequences, plan.settings
    assert settings.layers is not None, "a survey is amplified"
    block = scores.blocks[place]
    columns = list(block.qubits)
    table = np.ascontiguousarray(settings.layers.table[:, columns])
    own = replace(
        plan,
        gate=Gate(Target(plan.gate.target.name, block.matrix)),
        settings=replace(
            settings,
            prepare=settings.prepare[:, columns],
            measure=settings.measure[:, columns],
            layers=replace(settings.layers, table=table),
        ),
        sequences=(replace(scores, blocks=(replace(block, qubits=(0, 1)),)),),
        delta=plan.delta / len(scores.blocks),
        relative_epsilon=None,
    )
    named = DeviceIdentity(name="", qubits=tuple(qubits[column] for column in columns))
    origin = Origin(device=named, first=now(), last=now())  # the survey keeps the real one
    return Round(own, replace(counts, outcome=counts.outcome[:, columns], origin=origin).merged())


def _state(rounds: list[Round], options: Options, concludes: bool) -> BlockState:
    decays = decays_of(rounds, options.slow_noise)
    (decay,) = decays[0].blocks
    result = conclude_amplified(rounds, options, decays) if concludes else None
    return BlockState(
        error=decay.error,
        process_error=decay.process_error,
        right=decay.right,
        has_contrast=decay.has_contrast,
        contrast=decay.rate.points[0].mean,
        scatter=decay.rate.scatter,
        slow_noise=decay.rate.slow_noise,
        unitary=rounds[0].plan.sequences[0].blocks[0].matrix,
        result=result and replace(result, _data=()),
    )
