"""The course of a diagnosis: the rounds of an amplified run, and then a round of probes."""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.amplified.strategy import AmplifiedRounds
from gatefid.budget.sequences import blocks_of, check_width, joined_if_narrow
from gatefid.diagnosis.probes import FEWEST_PROBES, deepest_probe, probe_plan
from gatefid.errors import OptionError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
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
        assert options.shots and options.max_circuits, "with_probes sets both"
        self._shots, self._circuits = options.shots, options.max_circuits
        shares = replace(
            options,
            shots=int(_RANDOM_SHOTS * self._shots),
            max_depth=deepest_probe(gate.qubits, options),
            max_circuits=int(_RANDOM_CIRCUITS * self._circuits),
        )
        self._random = AmplifiedRounds(gate, shares)

    def next_round(self, rounds: Sequence[Round], index: int) -> Plan | Stop:
        shots = self._shots - sum(each.plan.shots for each in rounds)
        circuits = self._circuits - sum(each.plan.circuits for each in rounds)
        count = min(
            circuits, max(shots // _SHOTS_A_PROBE, 100), shots // self.options.device.least_shots
        )
        if shots < 0.1 * self._shots or count < FEWEST_PROBES:
            return Stop()  # a run goes on only if its limits are raised
        certifying = [each for each in rounds if not each.plan.probes]
        step = self._random.next_round(certifying, index)
        if isinstance(step, Plan) and step.shots <= shots and step.circuits <= circuits:
            return step
        data, errors = split_pilots(rounds)[1], self._errors(certifying)
        return probe_plan(data, self.options, errors, index=index, count=count, shots=shots)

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

    def _errors(self, rounds: Sequence[Round]) -> list[tuple[GateBlock, float | None]]:
        """Each block with its error by these certifying rounds. A lone block needs none."""
        blocks = joined_if_narrow(blocks_of(rounds[0].plan))
        if len(blocks) == 1:
            return [(blocks[0], None)]
        errors = {each.qubits: each.gate_error for each in self._random.result(rounds).blocks or ()}
        return [(block, errors[block.qubits]) for block in blocks]
