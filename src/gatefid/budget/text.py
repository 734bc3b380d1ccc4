"""A budget as plain text."""

import math
from collections.abc import Sequence

from gatefid.budget.values import Angle, Breakdown, Coherent, Fitted, Part
from gatefid.experiment.hardware import qubits_text
from gatefid.report.rows import Rows, printable
from gatefid.report.tables import Table

_MOST_ANGLES, _MOST_BLOCKS, _MOST_QUBITS = 6, 32, 4

_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"))


def by_size(budget: Breakdown) -> list[tuple[str, Part]]:
    """The parts that are resolved, the largest first, and then the others."""
    return sorted(budget.parts.items(), key=lambda item: (not item[1].resolved, -item[1].value))


def largest_shares(budget: Breakdown) -> list[str]:
    """Up to three parts that are surely there, such as `relaxation 40%`."""
    return [
        f"{name} {part.value / budget.gate_error:.0%}"
        for name, part in by_size(budget)[:3]
        if part.resolved and part.value > 2 * part.stderr
    ]


def power_of(budget: Breakdown) -> int:
    """The power of ten for all of a budget's errors. A large angle must not hide the rest."""
    rest = max(2 * budget.error_without_angles.value, budget.gate_error / 300)
    if not budget.error_without_angles.resolved or rest > budget.gate_error / 5:
        rest = max(budget.gate_error, budget.stderr)
    return math.floor(math.log10(max(rest, 1e-9)))


def error_text(value: float, stderr: float, power: int) -> str:
    """Such as `1.20e-3 +- 0.06e-3`."""
    return f"{_scaled(value, power)} +- {_scaled(stderr, power)}"


def parts_table(budget: Breakdown) -> Table:
    """Each part with its share of the whole and, for a few qubits, with each one's share."""
    power, labels = power_of(budget), budget.labels
    apart = labels if 1 < len(labels) <= _MOST_QUBITS else ()
    table = [["part", "error", "share", *(f"qubit {printable(str(label))}" for label in apart)]]

    def share(own: Fitted) -> str:
        return f"{own.value / max(budget.gate_error, 1e-300):.0%}" if own.resolved else "?"

    for name, part in by_size(budget):
        error = error_text(part.value, part.stderr, power) if part.resolved else "unresolved"
        table.append([name, error, share(part), *map(share, part.by_qubit[: len(apart)])])
    return table


def block_rows(blocks: Sequence[Breakdown]) -> Rows:
    """For the worst blocks of a layer, the error and the largest parts."""
    rows = Rows()
    if len(blocks) > _MOST_BLOCKS:
        rows.append(("Blocks", f"the worst {_MOST_BLOCKS}; `blocks` and the JSON have them all"))
    for block in sorted(blocks, key=lambda each: -each.gate_error)[:_MOST_BLOCKS]:
        error = error_text(block.gate_error, block.stderr, power_of(block))
        said = ", ".join([error, *largest_shares(block)])
        label = f"Qubit{'s' * (len(block.qubits) > 1)} {printable(qubits_text(block.labels))}"
        rows.append((label, said if block.fits else f"{said} (the model does not fit)"))
    return rows


def closing_rows(budget: Breakdown) -> Rows:
    """The angles, the lifetimes, and what correcting the gate would gain."""
    power, labels = power_of(budget), [printable(str(label)) for label in budget.labels]
    angles = [
        f"{angle_text(angle)} rad, an error of {_scaled(angle.error, power)}"
        for angle in budget.largest_angles[:_MOST_ANGLES]
    ]
    if not angles:
        angles = ["none is significant" if budget.parts["coherent"].resolved else "unresolved"]
    rows = [("" if place else "Angles", text) for place, text in enumerate(angles)]
    few = len(labels) <= _MOST_QUBITS
    for name, times in (("T1", budget.t1), ("T2", budget.t2)):
        if times and few:
            said = (f"{_time_text(t)} on qubit {q}" for q, t in zip(labels, times, strict=True))
            rows.append((f"{name} during the gate", ", ".join(said)))

    def would_be(error: Fitted) -> str:
        if not (error.resolved and budget.parts["coherent"].resolved):
            return "unresolved"
        return f"the error would be {error_text(error.value, error.stderr, power)}"

    phases = would_be(budget.error_without_phases)
    if few and phases != "unresolved":
        each = (
            f"{angle:+z.4f} on qubit {q}" for q, angle in zip(labels, budget.phases, strict=True)
        )
        phases += f", with Rz after the gate by {', '.join(each)}"
    rows += [
        ("Z phases corrected", phases),
        ("All angles corrected", would_be(budget.error_without_angles)),
    ]
    if budget.slow_noise is not None:
        rows.append(
            ("Slow noise", f"the data supports slow_noise={budget.slow_noise:g} in a new run")
        )
    return rows


def angle_text(angle: Angle) -> str:
    """Its name, its value and its standard error, without a unit."""
    places = min(max(-math.floor(math.log10(max(angle.stderr / 2, 1e-9))), 2), 6)
    return f"{printable(angle.name)} {angle.value:+.{places}f} +- {angle.stderr:.{places}f}"


def coherent_text(found: Coherent) -> str:
    """What an amplified result says of its coherent error."""
    said = f"about {found.share:.0%} of the error, by a fit"
    angles = "; ".join(map(angle_text, found.angles))
    return f"{said}. In radians: {angles}" if angles else said


def _scaled(value: float, power: int) -> str:
    return f"{value / 10.0**power:.2f}e{power}"


def _time_text(time: Fitted) -> str:
    unit, name = next((each for each in _TIME_UNITS if time.value >= each[0]), _TIME_UNITS[-1])
    if not time.resolved:
        return f"above {time.value / unit:.3g} {name}"
    places = max(-math.floor(math.log10(time.stderr / unit / 2)), 0)
    return f"{time.value / unit:.{places}f} +- {time.stderr / unit:.{places}f} {name}"
