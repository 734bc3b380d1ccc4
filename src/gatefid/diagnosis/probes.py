"""A round of probes for every block of a target, chosen from the counts before it."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.amplified.planner import DEFAULT_MAX_DEPTH
from gatefid.arrays import Ints
from gatefid.budget.sequences import sequences_of
from gatefid.experiment.layers import Layers
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.parallel import serial_blas
from gatefid.targets.factors import GateBlock

FEWEST_PROBES = 10
"""Fewer are not worth a round."""

_USUAL_MAX_DEPTH = 1000
"""On several qubits. It serves errors down to 2e-4, and the fit's time grows with the depth."""

_PROBE_STREAM = 0xB06


def deepest_probe(qubits: int, options: Options) -> int:
    """The most gates in a sequence of a diagnosis, for a target on so many qubits."""
    usual = DEFAULT_MAX_DEPTH if qubits == 1 else _USUAL_MAX_DEPTH
    return min(options.max_depth or usual, options.device.max_depth or sys.maxsize)


def probe_plan(
    rounds: Sequence[Round],
    options: Options,
    errors: Sequence[tuple[GateBlock, float | None]],
    *,
    index: int,
    count: int,
    shots: int,
) -> Plan:
    """Blocks with the same gate share the probes that suit a typical one, in another order.

    Args:
        rounds: What has been measured.
        options: Those of the run, for its seed and its limits on the depth.
        errors: Every block with its error, or with None if it is no guide to the others.
        index: The round's random stream.
        count: How many probes to take.
        shots: Those of all the probes together.
    """
    from gatefid.diagnosis.choice import chosen_probes

    first = rounds[0].plan
    deepest = deepest_probe(first.qubits, options)
    stream = np.random.SeedSequence(options.seed, spawn_key=(_PROBE_STREAM, index))
    rng = np.random.default_rng(stream)
    table, depth = np.zeros((0, 0), np.uint8), None
    for typical, alike in _kinds(errors):
        data, seed = sequences_of(rounds, typical), int(rng.integers(2**63))
        with serial_blas():
            chosen = chosen_probes(data, count, shots // count, deepest, seed, depth)
        if depth is None:
            depth = chosen.depth
            table = np.zeros((int(depth.sum()) + count, first.qubits), np.uint8)
        for block in alike:
            table[:, block.qubits] = chosen.take(np.lexsort((rng.random(count), depth))).in_order()
    assert depth is not None
    settings = _settings(Layers.packed(table, depth), first.settings, shots, rng.permutation(count))
    return replace(
        first,
        id=plan_id(first.gate, settings),
        settings=settings,
        design="probes",
        sequences=(),
        probes=True,
    )


def _kinds(
    errors: Sequence[tuple[GateBlock, float | None]],
) -> list[tuple[GateBlock, list[GateBlock]]]:
    """For each gate, its block with the median error, and all its blocks.

    The first kind sets the depths for all. That is the widest, and then the one that most work.
    """
    kinds: dict[bytes, list[GateBlock]] = {}
    working: dict[bytes, list[GateBlock]] = {}
    for block, error in sorted(errors, key=lambda pair: pair[1] or 0):
        kinds.setdefault(key := block.matrix.tobytes(), []).append(block)
        working.setdefault(key, []).extend([] if error is None else [block])
    found = []
    for key in sorted(kinds, key=lambda key: (-len(kinds[key][0].qubits), -len(working[key]))):
        guides = working[key] or kinds[key]
        found.append((guides[len(guides) // 2], kinds[key]))
    return found


def _settings(layers: Layers, like: Settings, shots: int, order: Ints) -> Settings:
    count, layers = len(order), layers.take(order)
    return replace(
        Settings.of(
            np.repeat(like.prepare[:1], count, axis=0),
            np.repeat(like.measure[:1], count, axis=0),
            (shots + np.arange(count, dtype=np.int64)) // count,
        ),
        layers=Layers.packed(layers.in_order(), layers.depth),
    )
