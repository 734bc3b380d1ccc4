"""An error budget, and the ways in which it shows itself."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from gatefid.arrays import Complexes
from gatefid.budget import text
from gatefid.budget.duration import checked_duration
from gatefid.budget.sequences import (
    Sequences,
    blocks_of,
    check_width,
    joined_if_narrow,
    sequences_of,
)
from gatefid.budget.values import Breakdown
from gatefid.errors import OptionError
from gatefid.notes import Note, Topic
from gatefid.parallel import run_tasks
from gatefid.report.markup import fill
from gatefid.report.rows import Rows, labelled, title
from gatefid.report.tables import table_html, table_text
from gatefid.results.findings import Findings
from gatefid.results.numbers import brief_error
from gatefid.results.text import origin_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

R = TypeVar("R", bound=Findings)
"""`Result`, which makes budgets and so cannot be named here."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(Breakdown, Generic[R]):
    """What a cycle's error is made of, by a fitted model. It is no certificate.

    A fitted number has a `value` and a `stderr`, and is `resolved` unless the data leaves it open.

    Attributes:
        gate_error: The model's 1 − F_av, with the standard error `stderr`.
        fits: Whether the model explains the data. If not, `warnings` say how it fails.
        parts: The contributions to `gate_error` by "coherent", "relaxation", "dephasing", "slow",
            "leakage" and "other". Each has `by_qubit`, for what strikes one qubit alone.
        angles: θ by Pauli string, such as "ZI", for exp(−i Σ θ·P/2) after the gate.
        largest_angles: The significant angles under their usual `name`, each with its `error`.
        phases: The angle of the Rz to apply to each qubit after the gate.
        error_without_phases: The error once those are applied.
        error_without_angles: The error once every angle is corrected.
        slow_noise: A value of that option which the data supports, or None if the model fails.
        t1: With a duration, each qubit's T1 during the gate in seconds, as `t2` is its T2. One that
            is not resolved holds a lower limit.
        qubits: The qubits of the target that it is about, and `device_qubits` the chip's labels.
        blocks: For a layer of gates on more than two qubits, a budget for each.
        result: The certified result of the same run, or None for circuits that were not planned.
        shots: All the shots that were fitted, on so many `circuits`.

    Example:
        >>> device = gatefid.devices.Simulator(["damping:0.01", "phase:0.05"])
        >>> budget = gatefid.diagnose("sx", device, shots=10_000, seed=1)
        >>> max(budget.parts, key=lambda name: budget.parts[name].value)
        'relaxation'
        >>> budget.largest_angles[0].name
        'Z phase on qubit 0'
    """

    target: str
    shots: int
    circuits: int
    blocks: "tuple[Budget[R], ...] | None" = None
    result: R | None = None

    def kraus(self, *, leaky: bool = False) -> Complexes:
        """The fitted cycle, gate and error together, with slow noise averaged over the shots.

        Args:
            leaky: Let what leaks be missing from the trace. By default the channel keeps the trace,
                and depolarizing with the same F_av stands in for leakage.

        Returns:
            Kraus matrices (k, d, d) with qubit 0 the most significant, as `Channel` takes them.

        Raises:
            LimitError: For a layer on more than four qubits. Each of its `blocks` has them.
        """
        from gatefid.budget.channel import kraus_matrices

        return kraus_matrices(self._cycles, leaky=leaky)

    def plot(self) -> "Figure":
        """Draw the parts and the angles.

        Returns:
            A Matplotlib figure, which pyplot does not know. Use its `savefig`.
        """
        from gatefid.budget.figure import budget_figure

        error = text.error_text(self.gate_error, self.stderr, text.power_of(self))
        verdict = "fitted" if self.fits else "the model does not fit"
        return budget_figure(self, f"{_title(self)}: {error.replace('+-', '±')} ({verdict})")

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values.

        Returns:
            What `--json` prints.
        """
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        return {name: _plain(getattr(self, name)) for name in names}

    def __repr__(self) -> str:
        return budget_text(self)

    def _repr_html_(self) -> str:
        rows = [*_opening_rows(self), *_closing_rows(self)]
        cell = fill(
            "results/templates/cell.html", title=_title(self), rows=rows, warnings=self.warnings
        )
        return cell + table_html(text.parts_table(self), "")


def budget_of(result: R, duration: float | str | None, executor: Executor | None) -> Budget[R]:
    """The budget from the shots of an amplified result, and from any probes that followed them."""
    if not result._data or not result._data[0].plan.sequences:
        raise OptionError(
            "A budget needs the sequences of an amplified run, and this result holds none.",
            'Use `diagnose`, or measure with protocol="amplified".',
        )
    seconds, blocks = checked_duration(duration), joined_if_narrow(blocks_of(result._data[0].plan))
    check_width(blocks)
    rounds = (*result._data, *result._probes)
    gated = any(each.plan.settings.gated.any() for each in rounds)
    sequences = {block.qubits: sequences_of(rounds, block, gated=gated) for block in blocks}
    # What a device or a file had to say of the shots holds for their budget too.
    notes = [n for n in result.warnings if n.topic in (Topic.DATA, Topic.DRIFT, Topic.ORDER)]
    return fitted_budget(result.target, sequences, result, seconds, executor, notes)


def fitted_budget(
    target: str,
    blocks: Mapping[tuple[int, ...], Sequences],
    result: R | None,
    duration: float | None,
    executor: Executor | None,
    notes: Sequence[Note] = (),
) -> Budget[R]:
    """Fit each block, and put them together.

    Args:
        target: The name of the gate.
        blocks: The sequences of each block, by its qubits.
        result: The certified result of those sequences, if they have one.
        duration: The seconds that a cycle takes, if known.
        executor: Where to fit the blocks.
        notes: Warnings about the data.
    """
    from gatefid.budget.breakdown import block_breakdown
    from gatefid.budget.layer import whole_breakdown

    labels = result.device_qubits if result else None
    tasks = [
        (data, qubits, labels and tuple(labels[qubit] for qubit in qubits), duration)
        for qubits, data in blocks.items()
    ]
    found = list(run_tasks(block_breakdown, tasks, executor, "Fitting" if len(tasks) > 1 else None))
    first = next(iter(blocks.values()))
    shared: dict[str, Any] = {
        "target": target,
        "shots": int(first.shots.sum()),
        "circuits": len(first),
    }
    each = tuple(Budget[R](**vars(own), **shared) for own in found) if len(found) > 1 else None
    whole = whole_breakdown(found) if each else found[0]
    warnings = (*notes, *whole.warnings, *_disagreement(whole, result))
    return Budget(**{**vars(whole), "warnings": warnings}, **shared, blocks=each, result=result)


def budget_text(budget: Budget[R], *, warnings: bool = True) -> str:
    """The whole budget. The command leaves the `warnings` out, and sends them to standard error."""
    table = table_text(text.parts_table(budget), left=1)
    notes = [("Warning", note) for note in budget.warnings if warnings]
    return "\n".join(
        [
            labelled(_title(budget), _opening_rows(budget)),
            "",
            *(f"  {line}" for line in table.splitlines()),
            labelled("", _closing_rows(budget) + notes),
        ]
    )


def _title(budget: Budget[R]) -> str:
    return f"Error budget of {title(budget.target, len(budget.qubits))}"


def _opening_rows(budget: Budget[R]) -> Rows:
    error = text.error_text(budget.gate_error, budget.stderr, text.power_of(budget))
    verdict = "fits the data" if budget.fits else "DOES NOT FIT the data"
    rows = [("Error of a cycle", f"{error}, from a model that {verdict}. It is no certificate.")]
    if (result := budget.result) is not None:
        rows.append(("Certified error", brief_error(result) if result.certified else "none"))
        rows += [("Measured on", origin)] if (origin := origin_text(result)) else []
    return [*rows, ("Cost", f"{budget.shots:,} shots on {budget.circuits:,} circuits")]


def _closing_rows(budget: Budget[R]) -> Rows:
    return text.block_rows(budget.blocks or ()) + text.closing_rows(budget)


def _disagreement(whole: Breakdown, result: Findings | None) -> list[Note]:
    if result is None:
        return []
    if result.error_interval is None:
        return [Note(Topic.DATA, f"Nothing is certified. {note}") for note in result.warnings[:1]]
    low, high = result.error_interval
    if low - 3 * whole.stderr <= whole.gate_error <= high + 3 * whole.stderr:
        return []
    said = (
        "The model's error lies outside the certified interval. If the model fits, the certificate "
        "may have assumed too little slow noise."
    )
    return [Note(Topic.MODEL, said)]


def _plain(value: object) -> object:
    if isinstance(value, Budget | Findings):
        return value.to_dict()
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Note):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
