"""Each gate's error budget, from its layer's random sequences and one round of probes."""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.budget.sequences import Sequences, blocks_of, sequences_of
from gatefid.devices.chips.chip import Coupler
from gatefid.diagnosis.strategy import Diagnosis
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.parallel import run_tasks, serial_blas
from gatefid.progress import track
from gatefid.results.budget import Budget, fitted_budget
from gatefid.results.result import Result
from gatefid.surveys.blocks import BlockState
from gatefid.targets.factors import GateBlock
from gatefid.targets.gate import Gate

_PROBE_SHOTS, _PROBES, _FEWEST_PROBES = 20_000, 250, 10
"""For one layer, as many as `diagnose` takes for one gate."""

_MOST_SHARE = 1 / 3
"""Of a limit, the most that is set aside for probes."""

_FITS_AT_ONCE = 128


def probe_room(options: Options) -> tuple[int, int]:
    """The shots and the circuits of a layer's limits that are set aside for its probes."""
    if not options.probes:
        return 0, 0
    assert options.shots and options.max_circuits, "a run with probes has both limits"
    shots = min(_PROBE_SHOTS, int(_MOST_SHARE * options.shots))
    return shots, min(_PROBES, int(_MOST_SHARE * options.max_circuits), shots // 10)


class LayerProbes(Diagnosis):
    """The probes of `diagnose`, chosen for a typical one of the gates that work."""

    def __init__(self, gate: Gate, options: Options, states: Sequence[BlockState]) -> None:
        super().__init__(gate, options)
        self._states = states

    def plan(self, rounds: Sequence[Round], index: int) -> Plan | None:
        """None if no gate works, or the `rounds` so far have left no room."""
        shots, count = probe_room(self.options)
        shots = min(shots, self._shots - sum(each.plan.shots for each in rounds))
        count = min(count, self._circuits - sum(each.plan.circuits for each in rounds))
        count = min(count, shots // self.options.device.least_shots)
        if count < _FEWEST_PROBES or not any(state.has_signal for state in self._states):
            return None
        with serial_blas():
            return self._probes(rounds, index, count, shots)

    def _kinds(self, rounds: Sequence[Round]) -> list[list[GateBlock]]:
        """Gates without a signal go to both ends, so that the middle one of a kind has one."""
        kinds: dict[bytes, list[tuple[BlockState, GateBlock]]] = {}
        for state, block in zip(self._states, blocks_of(rounds[0].plan), strict=True):
            kinds.setdefault(block.matrix.tobytes(), []).append((state, block))
        ordered = []
        for alike in sorted(kinds.values(), key=lambda own: -sum(s.has_signal for s, _ in own)):
            alike.sort(key=lambda pair: pair[0].error.value)
            good = [block for state, block in alike if state.has_signal]
            bad = [block for state, block in alike if not state.has_signal]
            half = (len(bad) + 1) // 2
            ordered.append([*bad[:half], *good, *bad[half:]])
        return ordered


def block_budgets(
    rounds: Sequence[Round],
    states: Sequence[BlockState],
    couplers: Sequence[Coupler],
    options: Options,
) -> list["Budget[Result] | None"]:
    """The budget of each coupler of a layer, or None where there is no decay to fit.

    Args:
        rounds: All of the layer's, probes included.
        states: What its certifying rounds say of each coupler, with their results.
        couplers: Those of the layer, for their names.
        options: Those of its run, for the executor.
    """
    budgets: list[Budget[Result] | None] = [None] * len(states)
    blocks = blocks_of(rounds[0].plan)
    places = [place for place, state in enumerate(states) if state.has_signal]
    with track("Fitting budgets", len(places)) as advance:
        for start in range(0, len(places), _FITS_AT_ONCE):
            some = places[start : start + _FITS_AT_ONCE]
            tasks = [(sequences_of(rounds, blocks[p]), states[p].result, couplers[p]) for p in some]
            fitted = run_tasks(_budget, tasks, options.executor, None)
            for place, budget in zip(some, fitted, strict=True):
                budgets[place] = budget
                advance(1)
    return budgets


def _budget(data: Sequences, result: Result, coupler: Coupler) -> "Budget[Result]":
    named = replace(result, device_qubits=coupler.qubits)
    return replace(fitted_budget(coupler.gate, {(0, 1): data}, named, None, None), result=None)
