"""Sampled designs with bounded scores: a draw is one setting, run a few times.

In a layer every block draws its own setting, and the score is the product of the blocks' scores.
"""

import math
from functools import lru_cache, partial, reduce

import numpy as np

from gatefid.arrays import Floats
from gatefid.experiment.scores import DrawnPart, Factor, Terms
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_STATE_QUBITS
from gatefid.planning import betting, tilted
from gatefid.planning.inputs import Inputs
from gatefid.planning.lasso import variables
from gatefid.planning.offer import (
    Goal,
    Offer,
    Order,
    design_noise,
    expected_distinct,
    expected_value,
)
from gatefid.planning.parity_terms import merge_settings
from gatefid.planning.pauli_draws import blocks_of
from gatefid.planning.samplers import (
    Law,
    OverlapSampler,
    Sampler,
    SolvedSampler,
    StabilizerSampler,
)
from gatefid.targets.target import Target

_SHOTS_A_DRAW = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024, 4096, 2**14, 2**16)
_OVERLAP_QUBITS = min(14, MAX_STATE_QUBITS)
_UNEVEN = 0.05
"""The variance between draws that real errors are taken to add, per unit of noise."""

Layer = list[tuple[tuple[int, ...], Sampler]]


def offers(target: Target, inputs: Inputs, goal: Goal) -> list[Offer]:
    """One offer for each number of shots a draw, or none if some block has no sampler."""
    blocks = blocks_of(target, inputs)
    layer: Layer = []
    for qubits, block in blocks:
        noise = None if len(blocks) == 1 else max(design_noise(goal), 0.02)
        sampler = _sampler(block, inputs.on(qubits), noise)
        if sampler is None:
            return []
        layer.append((qubits, sampler))
    return layer_offers(layer, inputs, goal)


def layer_offers(layer: Layer, inputs: Inputs, goal: Goal) -> list[Offer]:
    """The offers of given samplers."""
    with np.errstate(over="ignore"):
        law = reduce(_product, (sampler.law for _, sampler in layer))
    if not law.high - law.low < 1e30:
        return []
    made = (_offer(layer, law, inputs, goal, shots) for shots in _SHOTS_A_DRAW)
    return [offer for offer in made if offer is not None]


@lru_cache(maxsize=8)
def _sampler(block: Target, inputs: Inputs, layer_noise: float | None) -> Sampler | None:
    alone = layer_noise is None
    if block.tableau is not None:
        return StabilizerSampler(block.tableau, inputs)
    if layer_noise is not None and inputs.qubits <= 4 and variables(inputs) <= 6**6:
        return SolvedSampler(block, inputs, layer_noise)
    if tilted.applies(inputs):
        return tilted.TiltedSampler(block, inputs, alone=alone)
    if alone and not inputs.is_choi and inputs.qubits <= _OVERLAP_QUBITS:
        return OverlapSampler(block, inputs)
    return None


def _product(a: Law, b: Law) -> Law:
    corners = np.outer([a.low, a.high], [b.low, b.high])
    return Law(
        float(corners.min()),
        float(corners.max()),
        a.ideal * b.ideal,
        a.random * b.random,
        a.between * b.between,
        a.settings * b.settings,
    )


def _spread(law: Law, noise: float, centre: float, shots: int) -> betting.Spread:
    """The law of the mean of a draw's shots."""
    raw: Floats = (1 - noise) * law.ideal + noise * law.random
    mean, second, third, fourth = raw.tolist()
    total = max(second - mean**2, 0.0)
    between = min((law.between - 1) * (1 - noise) ** 2 + _UNEVEN * noise, total)
    variance = between + (total - between) / shots
    skew = third - 3 * mean * second + 2 * mean**3
    excess = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - 3 * total**2
    fourth = 3 * variance**2 + excess / shots**3
    return betting.Spread(variance, skew / shots**2, fourth, law.low - centre, law.high - centre)


def _offer(layer: Layer, law: Law, inputs: Inputs, goal: Goal, shots: int) -> Offer | None:
    centre = expected_value(inputs, goal.noise)
    forecast = partial(betting.forecast, _spread(law, goal.noise, centre, shots), delta=goal.delta)
    if goal.epsilon is not None:
        cautious = partial(forecast, cautious=True)
        draws = math.ceil(betting.smallest_size(lambda n: cautious(n).half_width, goal.epsilon))
    elif (draws := goal.affordable_draws(shots, 1, law.settings)) < 1:
        return None
    half_width, stakes = forecast(draws)

    def build(order: Order) -> tuple[Settings, DrawnPart]:
        count = math.ceil(draws * order.scale)
        if order.budget is not None:
            count = min(count, order.budget // shots)
        settings, terms, free = _draw(layer, inputs.qubits, count, shots, order)
        ones = np.ones(count - free, np.int64)
        draw = np.arange(count - free)
        part = DrawnPart(
            terms, ones * shots, draw, ones, free, "range", centre, stakes, law.low, law.high
        )
        return settings, part

    circuits = expected_distinct(draws, law.settings)
    most = min(draws, law.settings)
    return Offer(
        _name(layer),
        draws * shots,
        circuits,
        most,
        half_width,
        draws,
        draws,
        build,
        shots,
        pool=law.settings,
    )


def _name(layer: Layer) -> str:
    if len(layer) > 1:
        return "layered"
    return "stabilizer" if isinstance(layer[0][1], StabilizerSampler) else "sampled bases"


def _draw(
    layer: Layer, n: int, count: int, shots: int, order: Order
) -> tuple[Settings, Terms, int]:
    prepare, measure = np.empty((2, count, n), np.uint8)
    weight = np.ones(count)
    factors = []
    for qubits, sampler in layer:
        drawn = sampler.draw(count, order.rng, order.executor)
        prepare[:, qubits], measure[:, qubits] = drawn.prepare, drawn.measure
        weight *= drawn.weight
        if drawn.table is not None and drawn.row is not None:
            factors.append(Factor(qubits, drawn.table, drawn.row))
    needed = measure.any(axis=1)  # false only for the identity of a lone stabilizer block
    kept = int(needed.sum())
    settings, setting = merge_settings(prepare[needed], measure[needed], np.full(kept, shots))
    overlap = isinstance(layer[0][1], OverlapSampler)
    return settings, Terms(setting, weight[needed], tuple(factors), overlap), count - kept
