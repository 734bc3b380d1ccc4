"""Sampled designs with bounded scores: a draw is one setting, run a few times.

In a layer every block draws its own setting, and the score is the product of the blocks' scores.
"""

import math
from functools import lru_cache, partial, reduce

import numpy as np

from gatefid.arrays import Floats
from gatefid.direct.designs.parity_terms import merge_settings
from gatefid.direct.designs.pauli_draws import blocks_of
from gatefid.direct.designs.proposal import (
    BuildRequest,
    Goal,
    Proposal,
    design_noise,
    expected_distinct,
    expected_value,
)
from gatefid.direct.designs.sampled import overlap, tilted
from gatefid.direct.designs.sampled.samplers import (
    Sampler,
    ScoreDistribution,
    SolvedSampler,
    StabilizerSampler,
)
from gatefid.direct.designs.solver.lasso import variables
from gatefid.direct.protocols.inputs import Inputs
from gatefid.experiment.scores import DrawnScores, Factor, Terms
from gatefid.experiment.settings import Settings
from gatefid.statistics import betting
from gatefid.statistics.roots import smallest_size
from gatefid.targets.target import Target

_SHOTS_A_DRAW = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024, 4096, 2**14, 2**16)
_UNEVEN = 0.05
"""The variance between draws that real errors are taken to add, per unit of noise."""

Layer = list[tuple[tuple[int, ...], Sampler]]


@lru_cache(maxsize=4)  # `auto` asks for the same goal twice
def proposals(target: Target, inputs: Inputs, goal: Goal) -> list[Proposal]:
    """One proposal for each number of shots a draw, or none if some block has no sampler."""
    blocks = blocks_of(target, inputs)
    layer: Layer = []
    for qubits, block in blocks:
        noise = None if len(blocks) == 1 else max(design_noise(goal), 0.02)
        sampler = _sampler(block, inputs.on(qubits), noise)
        if sampler is None:
            return []
        layer.append((qubits, sampler))
    return layer_proposals(layer, inputs, goal)


def layer_proposals(layer: Layer, inputs: Inputs, goal: Goal) -> list[Proposal]:
    """The proposals of given samplers."""
    with np.errstate(over="ignore"):
        distribution = reduce(_product, (sampler.distribution for _, sampler in layer))
    if not distribution.high - distribution.low < 1e30:
        return []
    sizes = sorted({max(shots, goal.least_shots) for shots in _SHOTS_A_DRAW})
    made = (_proposal(layer, distribution, inputs, goal, shots) for shots in sizes)
    return [proposal for proposal in made if proposal is not None]


@lru_cache(maxsize=8)
def _sampler(block: Target, inputs: Inputs, layer_noise: float | None) -> Sampler | None:
    alone = layer_noise is None
    if block.tableau is not None:
        return StabilizerSampler(block.tableau, inputs)
    if layer_noise is not None and inputs.qubits <= 4 and variables(inputs) <= 6**6:
        return SolvedSampler(block, inputs, layer_noise)
    if tilted.applies(inputs):
        return tilted.TiltedSampler(block, inputs, alone=alone)
    if alone and overlap.applies(inputs):
        return overlap.OverlapSampler(block, inputs)
    return None


def _product(a: ScoreDistribution, b: ScoreDistribution) -> ScoreDistribution:
    corners = np.outer([a.low, a.high], [b.low, b.high])
    return ScoreDistribution(
        low=float(corners.min()),
        high=float(corners.max()),
        ideal=a.ideal * b.ideal,
        random=a.random * b.random,
        between=a.between * b.between,
        settings=a.settings * b.settings,
    )


def _moments_of_a_draw(
    distribution: ScoreDistribution, noise: float, centre: float, shots: int
) -> betting.Moments:
    """The moments of the mean of a draw's shots."""
    raw: Floats = (1 - noise) * distribution.ideal + noise * distribution.random
    mean, second, third, fourth = raw.tolist()
    total = max(second - mean**2, 0.0)
    # More shots a draw average out only the variance within a draw, and not that between draws.
    between = min((distribution.between - 1) * (1 - noise) ** 2 + _UNEVEN * noise, total)
    variance = between + (total - between) / shots
    skew = third - 3 * mean * second + 2 * mean**3
    excess = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - 3 * total**2
    fourth = 3 * variance**2 + excess / shots**3
    return betting.Moments(
        variance=variance,
        third=skew / shots**2,
        fourth=fourth,
        low=distribution.low - centre,
        high=distribution.high - centre,
    )


def _proposal(
    layer: Layer, distribution: ScoreDistribution, inputs: Inputs, goal: Goal, shots: int
) -> Proposal | None:
    centre = expected_value(inputs, goal.noise)
    forecast = partial(
        betting.forecast,
        _moments_of_a_draw(distribution, goal.noise, centre, shots),
        delta=goal.delta,
    )
    if goal.epsilon is not None:
        cautious = partial(forecast, cautious=True)
        draws = math.ceil(smallest_size(lambda n: cautious(n).half_width, goal.epsilon))
    elif (draws := goal.affordable_draws(shots, 1, distribution.settings)) < 1:
        return None
    predicted = forecast(draws)

    def build(request: BuildRequest) -> tuple[Settings, DrawnScores]:
        count = math.ceil(draws * request.scale)
        if request.budget is not None:
            count = min(count, request.budget // shots)
        settings, terms, identity_draws = _draw(layer, inputs.qubits, count, shots, request)
        ones = np.ones(count - identity_draws, np.int64)
        draw = np.arange(count - identity_draws)
        part = DrawnScores(
            terms=terms,
            shots=ones * shots,
            draw=draw,
            repeats=ones,
            identity_draws=identity_draws,
            bound="range",
            centre=centre,
            stakes=predicted.stakes,
            low=distribution.low,
            high=distribution.high,
        )
        return settings, part

    circuits = expected_distinct(draws, distribution.settings)
    most = min(draws, distribution.settings)
    return Proposal(
        design=_name(layer),
        shots=draws * shots,
        circuits=circuits,
        most_circuits=most,
        half_width=predicted.half_width,
        draws=draws,
        rows=draws,
        build=build,
        least_shots=shots,
        possible_circuits=distribution.settings,
    )


def _name(layer: Layer) -> str:
    if len(layer) > 1:
        return "layered"
    return "stabilizer" if isinstance(layer[0][1], StabilizerSampler) else "sampled bases"


def _draw(
    layer: Layer, n: int, count: int, shots: int, request: BuildRequest
) -> tuple[Settings, Terms, int]:
    prepare, measure = np.empty((2, count, n), np.uint8)
    weight = np.ones(count)
    factors = []
    for qubits, sampler in layer:
        drawn = sampler.draw(count, request.rng, request.executor)
        prepare[:, qubits], measure[:, qubits] = drawn.prepare, drawn.measure
        weight *= drawn.weight
        if drawn.table is not None and drawn.row is not None:
            factors.append(Factor(qubits=qubits, table=drawn.table, row=drawn.row))
    needed = measure.any(axis=1)  # false only for the identity of a lone stabilizer block
    kept = int(needed.sum())
    settings, setting = merge_settings(prepare[needed], measure[needed], np.full(kept, shots))
    computed = isinstance(layer[0][1], overlap.OverlapSampler)
    return (
        settings,
        Terms(setting=setting, weight=weight[needed], factors=tuple(factors), overlap=computed),
        count - kept,
    )
