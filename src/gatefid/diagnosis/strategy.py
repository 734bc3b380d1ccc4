"""The course of a diagnosis: the rounds of an amplified run, and then a round of probes."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gatefid.amplified.planner import DEFAULT_MAX_DEPTH
from gatefid.amplified.strategy import AmplifiedRounds
from gatefid.arrays import Ints
from gatefid.budget.sequences import blocks_of, check_width, joined_if_narrow, sequences_of
from gatefid.errors import OptionError
from gatefid.experiment.layers import Layers
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.rounds import Round
from gatefid.experiment.settings import Settings
from gatefid.family import Stop, Strategy, split_pilots
from gatefid.parallel import serial_blas
from gatefid.results.certificate import with_cost
from gatefid.results.result import Result
from gatefid.targets.factors import GateBlock, gate_blocks
from gatefid.targets.gate import Gate

DEFAULT_SHOTS = 40_000

_LEAST_SHOTS, _LEAST_CIRCUITS, _MOST_CIRCUITS = 2000, 100, 4000
_SHOTS_A_CIRCUIT, _SHOTS_A_PROBE = 50, 80

_RANDOM_SHOTS, _RANDOM_CIRCUITS = 0.5, 0.7
"""The shares of the limits that the random sequences get."""

_USUAL_MAX_DEPTH = 1000
"""On several qubits. It serves errors down to 2e-4, and the fit's time grows with the depth."""

_PROBE_STREAM = 0xB06


def with_probes(options: Options) -> Options:
    """The options of an amplified run that ends with probes, with limits for both together.

    Raises:
        OptionError: The protocol is another, or the limits are too small.
    """
    if options.protocol != "amplified":
        raise OptionError("Probes belong to the amplified protocol.", "Leave the protocol out.")
    shots = options.shots or DEFAULT_SHOTS
    usual = min(2 * _LEAST_CIRCUITS + shots // _SHOTS_A_CIRCUIT, _MOST_CIRCUITS)
    circuits = options.max_circuits or usual
    fewest = max(_LEAST_SHOTS, _LEAST_CIRCUITS * options.device.least_shots)
    for name, given, least in (
        ("shots", shots, fewest),
        ("max_circuits", circuits, _LEAST_CIRCUITS),
    ):
        if given < least:
            raise OptionError(
                f"{name} is {given:,}, which is too little for an error budget.",
                f"Allow at least {least:,}.",
            )
    return replace(options, probes=True, shots=shots, max_circuits=circuits)


class Diagnosis(Strategy):
    """Probes are chosen from the counts before them, and so never enter the certificate."""

    def __init__(self, gate: Gate, options: Options) -> None:
        super().__init__(gate, options)
        with serial_blas():
            check_width(gate_blocks(gate.target))
        usual = DEFAULT_MAX_DEPTH if gate.qubits == 1 else _USUAL_MAX_DEPTH
        self._deepest = min(options.max_depth or usual, options.device.max_depth or sys.maxsize)
        assert options.shots and options.max_circuits, "with_probes sets both"
        self._shots, self._circuits = options.shots, options.max_circuits
        shares = replace(
            options,
            shots=int(_RANDOM_SHOTS * self._shots),
            max_depth=self._deepest,
            max_circuits=int(_RANDOM_CIRCUITS * self._circuits),
        )
        self._random = AmplifiedRounds(gate, shares)

    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        shots = self._shots - sum(each.plan.shots for each in rounds)
        circuits = self._circuits - sum(each.plan.circuits for each in rounds)
        count = min(
            circuits, max(shots // _SHOTS_A_PROBE, 100), shots // self.options.device.least_shots
        )
        if shots < 0.1 * self._shots or count < 10:  # a run goes on only if its limits are raised
            return Stop()
        step = self._random.next_round([e for e in rounds if not e.plan.probes], index)
        if isinstance(step, Plan) and step.shots <= shots and step.circuits <= circuits:
            return step
        with serial_blas():
            return self._probes(split_pilots(rounds)[1], index, count, shots)

    def result(self, rounds: Sequence[Round]) -> Result:
        probes = tuple(each for each in rounds if each.plan.probes)
        result = with_cost(
            self._random.result([each for each in rounds if not each.plan.probes]),
            sum(each.counts.shots for each in probes),
            sum(each.plan.circuits for each in probes),
            sum(each.plan.gate_applications for each in probes),
        )
        return replace(result, rounds=result.rounds + len(probes), _probes=probes)

    def result_up_to_z(self, data: Round) -> Result:
        return self._random.result_up_to_z(data)

    def _probes(self, rounds: Sequence[Round], index: int, count: int, shots: int) -> Plan:
        """Blocks with the same gate share the probes that suit a typical one, in another order."""
        from gatefid.diagnosis.choice import chosen_probes

        first, options = rounds[0].plan, self.options
        rng = np.random.default_rng(
            np.random.SeedSequence(options.seed, spawn_key=(_PROBE_STREAM, index))
        )
        table, depth = np.zeros((0, 0), np.uint8), None
        for alike in self._kinds(rounds):
            data = sequences_of(rounds, alike[len(alike) // 2])
            chosen = chosen_probes(
                data, count, shots // count, self._deepest, int(rng.integers(2**63)), depth
            )
            if depth is None:
                depth = chosen.depth
                table = np.zeros((int(depth.sum()) + count, first.qubits), np.uint8)
            for block in alike:
                table[:, block.qubits] = chosen.take(
                    np.lexsort((rng.random(count), depth))
                ).in_order()
        assert depth is not None
        settings = _settings(
            Layers.packed(table, depth), first.settings, shots, rng.permutation(count)
        )
        return replace(
            first,
            id=plan_id(first.gate, settings),
            settings=settings,
            design="probes",
            sequences=(),
            probes=True,
        )

    def _kinds(self, rounds: Sequence[Round]) -> list[list[GateBlock]]:
        """The blocks by their gate, each kind by rising error, and the widest kind first."""
        blocks = joined_if_narrow(blocks_of(rounds[0].plan))
        if len(blocks) > 1:
            estimates = self._random.result([e for e in rounds if not e.plan.probes]).blocks
            errors = {each.qubits: each.gate_error or 0 for each in estimates or ()}
            blocks.sort(key=lambda block: errors[block.qubits])
        kinds: dict[bytes, list[GateBlock]] = {}
        for block in blocks:
            kinds.setdefault(block.matrix.tobytes(), []).append(block)
        return sorted(kinds.values(), key=lambda alike: (-len(alike[0].qubits), -len(alike)))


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
