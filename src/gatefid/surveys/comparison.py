"""Match the gates of a survey with those of an earlier one."""

from collections.abc import Sequence
from typing import TypeAlias

from gatefid.arrays import Complexes
from gatefid.errors import DataError
from gatefid.experiment.hardware import QubitLabel
from gatefid.experiment.origin import period_text
from gatefid.notes import Note, Topic
from gatefid.surveys.findings import SurveyedGate, SurveyFindings
from gatefid.targets.named.standard import is_same_gate

Placed: TypeAlias = tuple[str, tuple[QubitLabel, ...], Complexes | None]
"""A gate's name, its qubits, and its unitary if that is known."""

_OTHER_WAY = [0, 2, 1, 3]


def placed(gate: SurveyedGate) -> Placed:
    return gate.gate, gate.device_qubits, gate._unitary


def is_same(one: Placed, other: Placed) -> bool:
    """Whether they do the same to the same qubits, as a CZ does that is listed the other way.

    A name alone does not say, since the file of that name may have changed.
    """
    (name, qubits, unitary), (other_name, other_qubits, other_unitary) = one, other
    if name != other_name or set(qubits) != set(other_qubits):
        return False
    if unitary is None or other_unitary is None:
        return qubits == other_qubits
    if qubits != other_qubits:
        unitary = unitary[_OTHER_WAY][:, _OTHER_WAY]
    return is_same_gate(unitary, other_unitary)


def counterparts(gates: Sequence[Placed], earlier: SurveyFindings) -> list[SurveyedGate | None]:
    """For each of the gates, the same one in the `earlier` survey."""
    by_edge = {frozenset(gate.device_qubits): gate for gate in earlier.gates}
    found = [by_edge.get(frozenset(qubits)) for _, qubits, _ in gates]
    return [
        then if then and is_same(now, placed(then)) else None
        for now, then in zip(gates, found, strict=True)
    ]


def check_comparable(gates: Sequence[Placed], earlier: SurveyFindings) -> None:
    """Raise DataError unless the `earlier` survey has certified one of the gates."""
    if not any(then and then.interval for then in counterparts(gates, earlier)):
        raise DataError(
            "The earlier survey has certified none of these gates on the same qubits.",
            "Compare surveys of one chip and one kind of gate.",
        )


def caveats(survey: SurveyFindings, earlier: SurveyFindings) -> list[Note]:
    """What else than time may stand behind a change."""
    said = []
    if survey.device and earlier.device and survey.device != earlier.device:
        said.append(
            f"The earlier survey was of {earlier.device}, and this one is of {survey.device}."
        )
    if survey.measured and earlier.measured and survey.measured[1] < earlier.measured[0]:
        said.append(
            f"The survey that is taken as the earlier one is the later, of "
            f"{period_text(*earlier.measured)}. A gate that 'got worse' has got better over time."
        )
    now, then = _layers(survey), _layers(earlier)
    if any(now[edge] != then[edge] for edge in now.keys() & then.keys()):
        said.append(
            "The two surveys ran different gates side by side, so a change may be one of crosstalk."
        )
    if earlier.slow_noise < survey.slow_noise:
        said.append(
            f"The changes also rest on the earlier survey's slow_noise of {earlier.slow_noise:g}."
        )
    return [Note(Topic.DATA, each) for each in said]


def _layers(survey: SurveyFindings) -> dict[frozenset[QubitLabel], int]:
    """For each coupler, a hash of the couplers in its layer."""
    layers: dict[int, list[frozenset[QubitLabel]]] = {}
    for gate in survey.gates:
        layers.setdefault(gate.layer, []).append(frozenset(gate.device_qubits))
    hashes = {number: hash(frozenset(edges)) for number, edges in layers.items()}
    return {edge: hashes[number] for number, edges in layers.items() for edge in edges}
