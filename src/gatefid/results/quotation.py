"""A sentence for a paper that says no more than the result certifies."""

from gatefid.report.numbers import error_text, interval_text, percent
from gatefid.report.rows import title
from gatefid.results import numbers
from gatefid.results.findings import Estimate, Findings
from gatefid.results.spread import leading_gates
from gatefid.results.text import block_place, conditions_text, origin_text
from gatefid.version import __version__


def quotation(result: Findings) -> str | None:
    """None if nothing is certified. That of a layer is about its gates."""
    if gates := leading_gates(result):
        said = _of_gates(result, gates)
    elif result.interval is not None:
        said = _of_the_whole(result)
    else:
        return None
    if result.unchecked:
        said.append(f"This rests on input that was not checked: {'; '.join(result.unchecked)}.")
    where = f"on {origin}, " if (origin := origin_text(result)) else ""
    said.append(
        f"It was measured {where}with the {result.protocol} protocol of gatefid {__version__}, "
        f"from {result.shots:,} shots of {result.circuits:,} circuits."
    )
    return " ".join(said)


def _of_gates(result: Findings, gates: list[tuple[str, Estimate]]) -> list[str]:
    claims = [
        f"{numbers.brief_error(gate)} {block_place(gate) if gate.qubits else 'for the median gate'}"
        + f" (the {label.lower()})" * (len(gates) > 2 and bool(gate.qubits))
        for label, gate in gates
        if gate.interval is not None
    ]
    return [
        f"For {title(result.target, result.qubits)}, the error 1 − F_av of "
        f"{result.subject}{_phases(result)} is {'; '.join(claims)}.",
        f"These intervals hold together at {percent(result.confidence)} confidence"
        f"{conditions_text(result)}.",
    ]


def _phases(result: Findings) -> str:
    if result.phases_before is not None:
        return ", with fitted Z rotations on each qubit before and after the gate,"
    return "" if result.phases is None else ", with a fitted Z rotation on each qubit,"


def _of_the_whole(result: Findings) -> list[str]:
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
    phases = _phases(result)
    name = title(result.target, result.qubits)
    conditions = conditions_text(result)
    said = [f"For {name}, the average fidelity of {result.subject}{phases} {claim}{conditions}."]
    if result.leakage_interval:
        leakage = error_text(result.leakage, result.leakage_interval, places)
        said.append(f"Its leakage rate is {leakage}.")
    if result.gate_alone and result.gate_alone.interval:
        alone = numbers.brief_error(result.gate_alone)
        said.append(
            f"If the random errors of the gate and the layer add, and their angles are as fitted, "
            f"the gate's own error is {alone}."
        )
    if result.raw:
        said.append(f"Readout errors were corrected; the raw value is {numbers.brief(result.raw)}.")
    return said
