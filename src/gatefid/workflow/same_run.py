"""Whether a call goes on with the run that a folder holds, and keeps to its own limits if so."""

from gatefid.errors import DataError
from gatefid.experiment.options import Options
from gatefid.experiment.run import Run
from gatefid.experiment.settings import Settings
from gatefid.files.runs.folder import RunFolder
from gatefid.targets.gate import Gate
from gatefid.targets.turned import turned
from gatefid.workflow.families import FAMILIES

_FIXED_OPTIONS = (
    "estimator",
    "epsilon",
    "relative_epsilon",
    "delta",
    "expected_fidelity",
    "bases",
    "calibrate",
    "up_to",
    "probes",
    "seed",
)
"""A run is resumed only with these as they were. Its limits and its threshold may change."""

LIMITS = ("shots", "max_circuits", "max_depth")


def check_same_run(folder: RunFolder, stored: Run, asked: Run) -> None:
    """Refuse to resume the `stored` run of `folder` as one of another gate or other options."""
    first = folder.rounds[0].plan
    gate = asked.gate
    if first.phases is not None:
        gate = turned(gate, first.phases, first.phases_before)
    fixed = [*_FIXED_OPTIONS]
    if asked.options.shots and folder.has_record:  # the gate and its reference share the limit
        fixed.append("reference")
    pairs = {name: (getattr(stored.options, name), getattr(asked.options, name)) for name in fixed}
    protocol = folder.rounds[-1].plan.protocol
    auto = asked.options.protocol is None and FAMILIES[protocol] is FAMILIES[None]
    pairs["protocol"] = protocol, protocol if auto else asked.options.protocol or "auto"
    if first.finds_phases and len(folder.rounds) == 1:  # the pilot serves several protocols
        pairs["protocol"] = stored.options.protocol, asked.options.protocol
    differences = [
        f"{k} was {old!r}, and is {new!r}" for k, (old, new) in pairs.items() if old != new
    ]
    if len({_as_written(stored.gate), _as_written(asked.gate)} - {None}) > 1:
        differences.insert(0, "its circuit had other qubits, tags or moments")
    if first.gate.digest != gate.digest:
        differences.insert(0, f"the gate was {first.gate.target.name}, and is another")
    if differences:
        raise DataError(
            f"{folder.path} holds another plan: {differences[0]}.",
            "Repeat the options that made it to resume, or give another output folder. "
            "`gatefid analyze FOLDER` gives the result of what is there.",
        )


def _as_written(gate: Gate) -> str | None:
    """A Cirq circuit runs with its own tags and moments, which the gate's digest leaves out."""
    source = None if gate.circuit is None else gate.circuit.source
    return None if source is None else source.text


def check_lowered_limits(folder: RunFolder, before: Options, asked: Options) -> None:
    """Refuse a limit that finishing the stored plans would break.

    A plan is complete or biased, so it cannot be cut down to fit. Limits that are no lower than
    `before` have shaped the plans already.
    """
    lowered = {
        name: limit
        for name in LIMITS
        if (limit := getattr(asked, name)) and limit < (getattr(before, name) or limit + 1)
    }
    waiting = [each for each in folder.rounds if lowered and not each.is_complete()]
    if not waiting:
        return
    own = [each.plan.settings for each in folder.rounds if each.series == "round"]
    layers = [each.plan.settings.layers for each in waiting]
    needed = {
        "shots": sum(each.plan.shots for each in folder.rounds),
        "max_circuits": len(Settings.join(own).circuits()[0]),
        "max_depth": max((int(each.depth.max()) for each in layers if each is not None), default=0),
    }
    for name, limit in lowered.items():
        if needed[name] > limit:
            plan = waiting[0].counts.with_suffix(".json")
            raise DataError(
                f"{plan} is still to be measured, and needs {name} to be at least "
                f"{needed[name]:,}, not {limit:,}.",
                "Raise the limit to finish it. If none of it has been measured, you can instead "
                "delete that file, and the round is planned anew.",
            )
