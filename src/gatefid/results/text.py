"""Results and plans as plain text."""

from gatefid.budget.text import coherent_text
from gatefid.experiment.hardware import qubits_text
from gatefid.experiment.plan import Plan
from gatefid.notes import printed
from gatefid.report.markup import fill
from gatefid.report.numbers import at_most, error_text, interval_text, percent
from gatefid.report.rows import Rows, labelled, printable, title
from gatefid.results.findings import Estimate, Findings
from gatefid.results.numbers import brief, brief_error, decimals
from gatefid.results.presentation import Presentation
from gatefid.results.spread import leading_gates

_MOST_BLOCKS = 64
_MOST_LABELS = 12
_VERDICTS = {"proved": "is proved", "disproved": "is disproved", "open": "is left open"}


def conditions_text(result: Findings) -> str:
    """The condition that matters most, as a clause to end a claim with."""
    return "" if result.slow_noise is None else slow_noise_condition(result.slow_noise)


def slow_noise_condition(share: float) -> str:
    if share == 0:
        return ", if the error is the same in every shot"
    if share == 1:
        return ", if any noise that varies between shots is Gaussian"
    return f", if at most {percent(share)} of the error is slow (Gaussian) noise"


def verdict_text(result: Findings) -> str | None:
    """The verdict, with what it is about and what it takes on trust."""
    if result.verdict is None:
        return None
    claim = f"F_av >= {result.threshold:.12g} {_VERDICTS[result.verdict]}"
    said = f"{claim} at {percent(result.confidence)} confidence, for {result.subject}"
    if result.phases is not None:
        said += ", with the Z phases below"
    said += conditions_text(result)
    if result.unchecked:
        said += f". That rests on input that was not checked: {'; '.join(result.unchecked)}"
    return said


def refusal_text(result: Findings) -> str | None:
    """Why there is no certificate, if there is none."""
    if result.certified:
        return None
    return result.warnings[0] if result.warnings else "The data contradicts the assumptions."


def result_rows(result: Findings, shown: Presentation) -> Rows:
    """Labelled lines, the most important first."""
    whole = [*headline_rows(result), *detail_rows(result, shown)]
    return [
        *gate_rows(result),
        *block_rows(result),
        *whole_layer_rows(result),
        *whole,
        *method_rows(result, shown),
        *_assumption_rows(result),
    ]


def gate_rows(result: Findings) -> Rows:
    """What a layer of many gates leads with. For a few, the rows of the blocks say it all."""
    if len(leading := leading_gates(result)) < 3:
        return []
    (label, median), *extremes = leading
    level = f" at {percent(result.confidence)} confidence" * (median.interval is not None)
    return [
        (label, brief_error(median) + level),
        *((label, f"{brief_error(e)} {block_place(e)}") for label, e in extremes),
    ]


def whole_layer_rows(result: Findings) -> Rows:
    """The line between a layer's gates and the figures for all of them as one."""
    said = f"the lines below take all {result.qubits:,} qubits as one gate"
    return [("Whole layer", said)] if result.blocks else []


def headline_rows(result: Findings) -> Rows:
    """What a report shows in its banner and its first card."""
    places, rows = decimals(result), Rows()
    if refusal := refusal_text(result):
        rows.append(("Not certified", refusal))
    if verdict := verdict_text(result):
        rows.append(("Verdict", verdict))
    marks = [
        mark
        for mark, applies in (
            ("corrected", result.raw),
            ("up to Z phases", result.phases is not None),
            ("not certified", not result.certified),
        )
        if applies
    ]
    marked = f" ({', '.join(marks)})" if marks else ""
    if result.average_fidelity is not None:
        rows.append(("Average fidelity", f"{result.average_fidelity:.{places}f}{marked}"))
    if result.interval is not None:
        said = (
            f"{interval_text(result.interval, places)} at {percent(result.confidence)} confidence"
        )
        if result.average_fidelity is None:
            said += f"{marked}: Hofmann's bounds on the average fidelity"
        rows.append(("Certified interval", said))
    return rows


def detail_rows(result: Findings, shown: Presentation) -> Rows:
    places, rows = decimals(result), Rows()
    if result.certified:
        rows.append(("Gate error", brief_error(result)))
    if result.error_if_slow is not None and result.slow_noise != 1:
        whose = "the worst block's error" if result.blocks else "the error"
        rows.append(("If all noise is slow", f"{whose} is at most {at_most(result.error_if_slow)}"))
    if result.subject != Findings.subject:
        rows.append(("Applies to", result.subject))
    if result.gate_alone:
        alone = result.gate_alone
        error = "" if alone.interval is None else f", an error of {brief_error(alone)} (modelled)"
        rows.append(("Gate alone", brief(alone) + error))
        if (worst := alone.worst_case) and result.blocks is None:
            within = error_text(None, (1 - worst[1], 1 - worst[0]), places)
            rows.append(("", f"in the worst case of how the errors combine, an error {within}"))
    if result.coherent:
        rows.append(("Coherent part", coherent_text(result.coherent)))
    for block in result.blocks or ():
        if block.coherent:
            rows.append(("Coherent part", f"{block_place(block)}, {coherent_text(block.coherent)}"))
    if result.leakage is not None or result.leakage_interval is not None:
        rows.append(("Leakage", error_text(result.leakage, result.leakage_interval, places)))
    if result.phases_before is not None:
        rows.append(("Z phases before", _phases_text(result, result.phases_before, "before")))
    if result.phases is not None:
        rows.append(("Z phases to apply", _phases_text(result, result.phases, "after")))
    if result.average_fidelity is not None:
        rows.append(
            ("Standard error", f"{result.stderr:.2g} (statistical scatter, not a guarantee)")
        )
        rows.append(("Process fidelity", f"{result.process_fidelity:.{places}f}"))
    for j, value in enumerate(result.classical_fidelities or ()):
        assert result.bases
        basis = result.bases[j] if result.qubits <= 8 else f"{result.bases[j][:6]}..."
        limits = result.classical_intervals
        within = f"in {interval_text(limits[j], places)}" if limits else "(not certified)"
        rows.append((f"F_{j + 1} ({basis})", f"{value:.{places}f} {within}"))
    if result.raw:
        rows.append(("Raw, uncorrected", brief(result.raw)))
    if result.reference:
        what = shown.reference_note(result.reference)
        rows.append((shown.reference_label, f"{brief(result.reference)} ({what})"))
    if result.exact is not None:
        rows.append(
            ("Exact value", f"{result.exact:.{places}f} (known because this is a simulation)")
        )
    return rows


def _phases_text(result: Findings, phases: tuple[float, ...], place: str) -> str:
    labels = result.device_qubits or range(result.qubits)
    angles = (f"{angle:+z.4f} on qubit {q}" for q, angle in zip(labels, phases, strict=True))
    return f"Rz {place} the gate, in radians: {printable(', '.join(angles))}"


def block_qubits(block: Estimate) -> str:
    """A block's qubits, by the chip's own labels where those are known."""
    return printable(qubits_text(block.device_qubits or block.qubits))


def block_label(block: Estimate) -> str:
    return f"Qubit{'s' * (len(block.qubits) > 1)} {block_qubits(block)}"


def block_place(block: Estimate) -> str:
    return f"on qubit{'s' * (len(block.qubits) > 1)} {block_qubits(block)}"


def origin_text(result: Findings) -> str | None:
    """Where and on which day the result was measured, as words that can follow "on"."""
    if result.device is None or result.measured is None:
        return None
    where = result.device
    if result.device_qubits and result.qubits <= _MOST_LABELS:
        where += f" (qubit{'s' * (result.qubits > 1)} {qubits_text(result.device_qubits)})"
    days = dict.fromkeys(f"{time:%Y-%m-%d}" for time in result.measured)
    return f"{printable(where)}, {' to '.join(days)}"


def block_rows(result: Findings) -> Rows:
    """Each block's error, or of very many the worst."""
    blocks, rows = list(result.blocks or ()), Rows()
    if len(blocks) > _MOST_BLOCKS:
        blocks = sorted(blocks, key=lambda block: block.average_fidelity or 0)[: _MOST_BLOCKS // 4]
        rows.append(("Blocks", f"the worst {len(blocks)}; `blocks` and the JSON have them all"))
    for block in blocks:
        alone = f"; gate alone {brief_error(block.gate_alone)}" if block.gate_alone else ""
        rows.append((block_label(block), f"error {brief_error(block)}{alone}"))
    return rows


def method_rows(result: Findings, shown: Presentation) -> Rows:
    spread = [f"{result.rounds} rounds"] * (result.rounds > 1)
    spread += [f"{result.passes} passes"] * (result.passes > result.rounds)
    cost = _cost(result) + f" in {' and '.join(spread)}" * bool(spread) + shown.cost_words(result)
    rows = [("Cost", cost), *_method(result)]
    if origin := origin_text(result):
        rows.insert(0, ("Measured on", origin))
    highest = max(result.classical_fidelities or [result.average_fidelity or 0])
    if result.certified and highest > 1 + 0.5 * 10 ** -decimals(result):
        cause = "The correction and shot noise" if result.raw else "Shot noise"
        said = f"{cause} can carry the estimate past 1. It is not clipped, which would bias it."
        rows.append(("Above 1", said))
    return rows


def _assumption_rows(result: Findings) -> Rows:
    own = printed(result.assumptions) if result.certified else []
    return [("" if i else "Assumes", text) for i, text in enumerate(own)]


def _cost(source: Findings | Plan) -> str:
    return f"{source.shots:,} shots on {source.circuits:,} circuits"


def _method(source: Findings | Plan) -> Rows:
    seed = "" if source.seed is None else f", seed {source.seed}"
    method = f"{source.protocol} protocol, {source.estimator} estimator ({source.design}){seed}"
    return [("Method", method), *([("Why this protocol", source.reason)] if source.reason else [])]


def result_text(result: Findings, shown: Presentation, *, warnings: bool = True) -> str:
    """The whole result. The command leaves the `warnings` out, and sends them to standard error."""
    notes = [("Warning", text) for text in result.warnings[not result.certified :] if warnings]
    return labelled(title(result.target, result.qubits), result_rows(result, shown) + notes)


def result_html(result: Findings, shown: Presentation) -> str:
    """The same rows as a small piece of HTML that takes a notebook's own colours."""
    return fill(
        "results/templates/cell.html",
        title=title(result.target, result.qubits),
        rows=result_rows(result, shown),
        warnings=result.warnings[not result.certified :],
    )


def plan_text(plan: Plan, shown: Presentation, forecast: Rows, advice: Rows) -> str:
    """A plan's cost, then its family's `forecast`, its method, and any `advice`."""
    draws = "" if plan.draws is None else f", from {plan.draws:,} draws"
    cost = ("Cost", _cost(plan) + draws + shown.cost_words(plan))
    heading = f"Plan {plan.id} for {title(plan.gate.target.name, plan.qubits)}"
    return labelled(heading, [cost, *forecast, *_method(plan), *advice])
