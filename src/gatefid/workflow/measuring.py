"""Run the rounds of `estimate`, and keep them in a folder if there is one."""

import warnings
from itertools import count, takewhile
from pathlib import Path

from gatefid.devices.base import Device
from gatefid.errors import DataError, NothingToRunWarning
from gatefid.experiment.counts import Counts
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import checked_round
from gatefid.family import Measure
from gatefid.results.result import Result
from gatefid.targets.gate import Gate
from gatefid.workflow.families import FAMILIES, naming_what_fits
from gatefid.workflow.run import run


def stored_seed(folder: Path | None) -> int | None:
    """The seed of the run that the folder holds, if it holds one."""
    if folder is None or not (first := folder / "round-1.json").exists():
        return None
    from gatefid.files.plans.file import load_plan

    return load_plan(first).seed


def in_kept_rounds(
    gate: Gate,
    options: Options,
    device: Device,
    *,
    passes: int | None,
    folder: Path | None,
    name: str,
    threshold: float | None,
) -> Result:
    """The result of all rounds. Those that `folder` holds under `name` are not run again."""
    family, measure = FAMILIES[options.protocol], _measurer(device, options, passes, folder, name)
    if folder is None or not (plans := _plans_of_format_1(folder, name, gate, options)):
        with naming_what_fits(gate, options):
            return family.estimate(gate, options, measure, threshold)
    rounds = [checked_round(plan, measure(plan, index)) for index, plan in enumerate(plans)]
    return family.analyze(rounds, options.calibration, threshold)


def _plans_of_format_1(folder: Path, name: str, gate: Gate, options: Options) -> list[Plan]:
    """The stored rounds, if these options made them when designs were solved another way.

    They cannot be made again, so they are finished as they stand, and no round is added.
    """
    from gatefid.files.plans.file import format_version, load_plan

    paths = list(takewhile(Path.exists, (folder / f"{name}-{number}.json" for number in count(1))))
    if not paths or options.up_to:
        return []
    first = load_plan(paths[0])
    pairs = [
        (first.gate.digest, gate.digest),
        (first.protocol, options.protocol or first.protocol),
        (first.estimator, options.estimator),
        (first.epsilon, options.epsilon),
        (first.delta, options.delta),
        (first.expected_fidelity, options.expected_fidelity),
        (first.bases or options.bases, options.bases),
        (first.seed, options.seed),
        (not first.settings.gated.all(), options.calibrate),
    ]
    if format_version(paths[0]) > 1 or any(stored != asked for stored, asked in pairs):
        return []
    return [first, *map(load_plan, paths[1:])]


def _measurer(
    device: Device, options: Options, passes: int | None, folder: Path | None, name: str
) -> Measure:
    executor = options.executor

    def measure(plan: Plan, index: int) -> Counts:
        # Rounds can have equal settings, so each needs a random stream of its own.
        own = options.seed + ((2 * index + (name == "reference")) % 2**64 << 128)
        if folder is None:
            return run(plan, device, seed=own, passes=passes, executor=executor)
        stem = folder / f"{name}-{index + 1}"
        _make(folder)
        if plan.parts or plan.sequences:  # a pilot without scores is made again instead
            _keep(plan, stem.with_suffix(".json"))
        with warnings.catch_warnings():  # a finished round is the rule when resuming
            warnings.simplefilter("ignore", NothingToRunWarning)
            return run(
                plan,
                device,
                seed=own,
                passes=passes,
                output=stem.with_suffix(".csv"),
                executor=executor,
            )

    return measure


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"The folder {folder} cannot be made: {error.strerror}."
        raise DataError(cause, "Give another output folder.") from None


def _keep(plan: Plan, path: Path) -> None:
    from gatefid.files.plans.file import load_plan, save_plan

    if not path.exists():
        save_plan(plan, path)
    elif load_plan(path).id != plan.id:
        raise DataError(
            f"{path} holds another plan.",
            "Repeat the options that made it to resume, or give another output folder. With "
            "`gatefid run` and `gatefid analyze`, that plan and its counts can still be used.",
        )
