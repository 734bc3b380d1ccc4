"""The budget of a layer of gates, from those of its blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gatefid.budget.breakdown import RESOLVED
from gatefid.budget.values import PARTS, Breakdown, Fitted, Part
from gatefid.experiment.hardware import qubits_text
from gatefid.notes import Note, Topic
from gatefid.quantum.fidelity import inverse_dimension

_LISTED = 8


def whole_breakdown(blocks: Sequence[Breakdown]) -> Breakdown:
    """The blocks as one gate, if their errors are independent."""
    places = [(q, block, at) for block in blocks for at, q in enumerate(block.qubits)]
    places.sort(key=lambda place: place[0])
    n = len(places)
    error = _combined(blocks, [Fitted(value=b.gate_error, stderr=b.stderr) for b in blocks])
    # Each block's parts keep their proportions, within a whole that is less than the sum.
    shares = {block.qubits: 1 + inverse_dimension(len(block.qubits)) for block in blocks}
    common = error.value / (sum(shares[b.qubits] * b.gate_error for b in blocks) + 1e-300)

    def scaled(own: Fitted, block: Breakdown) -> Fitted:
        scale = common * shares[block.qubits]
        return Fitted(value=scale * own.value, stderr=scale * own.stderr, resolved=own.resolved)

    def part(name: str) -> Part:
        terms = [scaled(block.parts[name], block) for block in blocks]
        stderr = math.hypot(*(term.stderr for term in terms))
        return Part(
            value=sum(term.value for term in terms),
            stderr=stderr,
            resolved=stderr <= RESOLVED * error.value and any(term.resolved for term in terms),
            by_qubit=tuple(scaled(b.parts[name].by_qubit[at], b) for _, b, at in places),
        )

    angles = [
        replace(angle, name=_placed(angle.name, block))
        for block in blocks
        for angle in block.largest_angles
    ]
    slow = [block.slow_noise for block in blocks if block.slow_noise is not None]
    return Breakdown(
        qubits=tuple(range(n)),
        device_qubits=tuple(b.device_qubits[at] for _, b, at in places if b.device_qubits) or None,
        gate_error=error.value,
        stderr=error.stderr,
        fits=all(block.fits for block in blocks),
        parts={name: part(name) for name in PARTS},
        angles={_padded(k, b.qubits, n): own for b in blocks for k, own in b.angles.items()},
        largest_angles=tuple(sorted(angles, key=lambda angle: -angle.error)),
        phases=tuple(block.phases[at] for _, block, at in places),
        error_without_phases=_combined(blocks, [b.error_without_phases for b in blocks]),
        error_without_angles=_combined(blocks, [b.error_without_angles for b in blocks]),
        slow_noise=max(slow) if len(slow) == len(blocks) else None,
        t1=tuple(block.t1[at] for _, block, at in places if block.t1) or None,
        t2=tuple(block.t2[at] for _, block, at in places if block.t2) or None,
        warnings=_warnings(blocks),
        _cycles=tuple(cycle for block in blocks for cycle in block._cycles),
    )


def _combined(blocks: Sequence[Breakdown], errors: Sequence[Fitted]) -> Fitted:
    """Process fidelities multiply."""
    scales = [1 + inverse_dimension(len(block.qubits)) for block in blocks]
    kept = [max(1 - scale * own.value, 1e-12) for scale, own in zip(scales, errors, strict=True)]
    whole, share = math.prod(kept), 1 + inverse_dimension(sum(len(b.qubits) for b in blocks))
    spreads = [s * own.stderr / k for s, own, k in zip(scales, errors, kept, strict=True)]
    return Fitted(
        value=(1 - whole) / share,
        stderr=whole * math.hypot(*spreads) / share,
        resolved=all(own.resolved for own in errors),
    )


def _padded(label: str, qubits: Sequence[int], width: int) -> str:
    letters = dict(zip(qubits, label, strict=True))
    return "".join(letters.get(qubit, "I") for qubit in range(width))


def _placed(name: str, block: Breakdown) -> str:
    return name if " on qubit " in name else f"{name} on {qubits_text(block.labels)}"


def _warnings(blocks: Sequence[Breakdown]) -> tuple[Note, ...]:
    notes = [
        Note(
            note.topic,
            f"On qubit{'s' * (len(block.qubits) > 1)} {qubits_text(block.labels)}: {note}",
        )
        for block in blocks
        for note in block.warnings
    ]
    if len(notes) <= _LISTED:
        return tuple(notes)
    rest = Note(Topic.MODEL, f"`blocks` holds {len(notes) - _LISTED} more warnings.")
    return (*notes[:_LISTED], rest)
