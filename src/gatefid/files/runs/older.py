"""Folders without a `run.json`: those of the first two releases, and those put together by hand.

Their plans show most of the options. They show neither the device nor the limits.
"""

from collections.abc import Sequence
from dataclasses import replace

from gatefid.experiment.options import options_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.run import Run
from gatefid.targets.circuit import Circuit
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target


def with_roles(plans: Sequence[Plan], *, after_pilot: bool) -> list[Plan]:
    """The gate's plans, marked as pilots for Z phases or with the phases that they hold.

    Those releases stored neither mark. Under `amplified` their pilots are the plans that draw all
    bases evenly. Under the other protocols they left only a pilot's counts: `after_pilot`.
    """
    pilots = [plan.finds_phases or _draws_evenly(plan) for plan in plans]
    if not (after_pilot or any(pilots)):
        return list(plans)
    return [
        replace(plan, finds_phases=True) if pilot else replace(plan, phases=_phases_of(plan))
        for plan, pilot in zip(plans, pilots, strict=True)
    ]


def inferred_run(plans: Sequence[Plan], *, has_reference: bool) -> Run:
    """The run, without rounds, that plans `with_roles` belong to."""
    first = plans[0]
    options = replace(
        options_of(first),
        up_to="z" if first.finds_phases or first.phases else None,
        reference=has_reference or any(not each.settings.gated.any() for each in plans),
    )
    if options.epsilon is None and options.relative_epsilon is None:
        options = replace(options, shots=sum(plan.shots for plan in plans))
    gate = first.gate
    if first.phases and isinstance(form := gate.target.form, Circuit):
        bare = Circuit(gate.qubits, form.ops[: -gate.qubits])
        gate = Gate(Target(gate.target.name, bare), gate.implementation)
    return Run(gate=gate, options=options)


def _draws_evenly(plan: Plan) -> bool:
    return bool(plan.sequences) and plan.sequences[0].uniform_share == 1


def _phases_of(plan: Plan) -> tuple[float, ...] | None:
    """A target with Z phases ends in an Rz on each qubit, by minus the angle to apply."""
    form = plan.gate.target.form
    if plan.phases or not isinstance(form, Circuit):
        return plan.phases
    last = form.ops[-plan.qubits :]
    return tuple(-op.params[0] for op in last) if {op.name for op in last} == {"rz"} else None
