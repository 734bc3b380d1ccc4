"""A sentence for a paper that says no more than the result certifies."""

from gatefid.report.numbers import error_text, interval_text, percent
from gatefid.report.rows import title
from gatefid.results import numbers
from gatefid.results.findings import Findings
from gatefid.results.text import conditions_text, origin_text
from gatefid.version import __version__


def quotation(result: Findings) -> str | None:
    """None if nothing is certified."""
    if result.interval is None:
        return None
    places = numbers.decimals(result)
    interval = interval_text(result.interval, places)
    level = f"{percent(result.confidence)} confidence"
    if result.average_fidelity is None:
        claim = f"lies in {interval} ({level}, by Hofmann's bounds)"
    else:
        value = f"{result.average_fidelity:.{places}f}"
        if result.average_fidelity > 1:
            value = f"estimated at {value} (not clipped at 1)"
        claim = f"is {value}, with a {level} interval of {interval}"
    phases = "" if result.phases is None else ", up to a Z rotation on each qubit,"
    if result.phases_before is not None:
        phases = ", up to Z rotations on each qubit before and after the gate,"
    name = title(result.target, result.qubits)
    conditions = conditions_text(result)
    said = [f"For {name}, the average fidelity of {result.subject}{phases} {claim}{conditions}."]
    if result.gate_alone and result.gate_alone.interval:
        alone = numbers.brief_error(result.gate_alone)
        said.append(
            f"If the errors of the gate and the layer add, the gate's own error is {alone}."
        )
    if result.leakage_interval:
        leakage = error_text(result.leakage, result.leakage_interval, places)
        said.append(f"Its leakage rate is {leakage}.")
    if result.raw:
        said.append(f"Readout errors were corrected; the raw value is {numbers.brief(result.raw)}.")
    if result.unchecked:
        said.append(f"This rests on input that was not checked: {'; '.join(result.unchecked)}.")
    where = f"on {origin}, " if (origin := origin_text(result)) else ""
    said.append(
        f"It was measured {where}with the {result.protocol} protocol of gatefid {__version__}, "
        f"from {result.shots:,} shots of {result.circuits:,} circuits."
    )
    return " ".join(said)
