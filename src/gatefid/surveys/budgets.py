"""Each gate's error budget, from its layer's random sequences and one round of probes."""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.budget.sequences import Sequences, blocks_of, sequences_of
from gatefid.devices.chips.chip import Coupler
from gatefid.diagnosis.probes import FEWEST_PROBES, probe_plan
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.parallel import run_tasks
from gatefid.progress import track
from gatefid.results.budget import Budget, fitted_budget
from gatefid.results.result import Result
from gatefid.surveys.blocks import BlockState

_PROBE_SHOTS, _PROBES = 20_000, 250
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


def layer_probes(
    rounds: Sequence[Round], states: Sequence[BlockState], options: Options, index: int
) -> Plan | None:
    """The probes of `diagnose`, chosen for a typical one of the gates that work.

    None if no gate works, or the `rounds` so far have left no room.
    """
    assert options.shots and options.max_circuits, "a run with probes has both limits"
    shots, count = probe_room(options)
    shots = min(shots, options.shots - sum(each.plan.shots for each in rounds))
    count = min(count, options.max_circuits - sum(each.plan.circuits for each in rounds))
    count = min(count, shots // options.device.least_shots)
    if count < FEWEST_PROBES or not any(state.has_signal for state in states):
        return None
    errors = [
        (block, state.error.value if state.has_signal else None)
        for block, state in zip(blocks_of(rounds[0].plan), states, strict=True)
    ]
    return probe_plan(rounds, options, errors, index=index, count=count, shots=shots)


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
