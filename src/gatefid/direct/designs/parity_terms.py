"""Turn Pauli draws into settings whose score is one parity over χ."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Codes, Floats, Ints, add_up, distinct_rows, to_digits
from gatefid.direct.designs.pauli_draws import PauliDraws
from gatefid.direct.protocols.inputs import Inputs, random_bits
from gatefid.errors import LimitError
from gatefid.experiment.scores import Terms
from gatefid.experiment.settings import Settings
from gatefid.limits import MAX_SHOTS, most_rows
from gatefid.quantum.paulis import eigenvalues


@dataclass(frozen=True, eq=False, kw_only=True)
class ParityTerms:
    """Settings and their terms. Term t holds `shots[t]` of the shots of draw `draw[t]`."""

    settings: Settings
    terms: Terms
    shots: Ints
    draw: Ints


def circuits_a_draw(inputs: Inputs) -> float:
    """The most that one draw can use. In `choi` it has one for each eigenstate of its input."""
    return 2.0 ** min(inputs.qubits, 62) if inputs.for_process else 1.0


def measured(drawn: PauliDraws) -> tuple[PauliDraws, int]:
    """The draws that need a measurement, and the number that hit the identity."""
    needed = drawn.measure.any(axis=1)
    return drawn.take(np.flatnonzero(needed)), int(drawn.repeats[~needed].sum())


def whole_shots(wanted: Floats, repeats: Ints, budget: int | None, least: int = 1) -> Ints:
    """Shots a draw: `wanted` rounded up to `least` or more, and scaled down to fit a `budget`."""
    shots = np.maximum(np.ceil(wanted * (1 - 1e-12)), least)
    total = float(shots @ repeats)
    if budget is not None and total > budget:
        floor = least * float(repeats.sum())
        shots = least + np.floor((shots - least) * ((budget - floor) / (total - floor)))
    elif total > MAX_SHOTS:
        raise LimitError(
            f"These draws need {total:.1e} shots, and a plan holds at most {MAX_SHOTS:.0e}.",
            "Raise epsilon, or set a budget with shots.",
        )
    return shots.astype(np.int64)


def eigenstates(pauli: Codes, signs: Codes) -> tuple[Codes, Floats]:
    """The product eigenstate of each Pauli string that `signs` picks, and its eigenvalue."""
    prepare = np.array([4, 0, 2, 4], np.uint8)[pauli] + signs
    return prepare, eigenvalues(pauli, signs)


def merge_settings(prepare: Codes, measure: Codes, shots: Ints) -> tuple[Settings, Ints]:
    """One setting for each distinct circuit, and the setting of each row."""
    first, group = distinct_rows(prepare >> 1, prepare & 1, measure)
    return Settings.of(prepare[first], measure[first], add_up(group, shots, len(first))), group


def parity_terms(
    drawn: PauliDraws, shots: Ints, inputs: Inputs, rng: np.random.Generator
) -> ParityTerms:
    """Settings and terms for draws that get `shots` each."""
    shots = shots * drawn.repeats
    if not inputs.for_process:
        settings, setting = merge_settings(drawn.source, drawn.measure, shots)
        terms = Terms(setting=setting, weight=1 / drawn.chi)
        return ParityTerms(settings=settings, terms=terms, shots=shots, draw=np.arange(len(shots)))
    draw, signs, shots = _random_signs(shots, inputs.qubits, rng)
    prepare, eigenvalue = eigenstates(drawn.source[draw], signs)
    settings, setting = merge_settings(prepare, drawn.measure[draw], shots)
    terms = Terms(setting=setting, weight=eigenvalue / drawn.chi[draw])
    return ParityTerms(settings=settings, terms=terms, shots=shots, draw=draw)


def _random_signs(shots: Ints, n: int, rng: np.random.Generator) -> tuple[Ints, Codes, Ints]:
    """Give every shot a uniformly random sign pattern: rows of (draw, signs, shots)."""
    patterns = 2 ** min(n, 62)
    rows = int(np.minimum(shots, patterns).sum())
    if rows > most_rows(n):
        raise LimitError(
            f"These draws need about {rows:,} circuits under choi, too many to hold in memory.",
            "Use two-design or classical, or raise epsilon.",
        )
    many = np.flatnonzero(shots >= patterns)
    few = np.repeat(np.arange(len(shots)), np.where(shots < patterns, shots, 0))
    draw, signs, taken = few, random_bits(rng, len(few), n), np.ones(len(few), np.int64)
    if len(many):
        table = rng.multinomial(shots[many], np.full(patterns, 1 / patterns))
        row, pattern = np.nonzero(table)
        draw = np.concatenate([draw, many[row]])
        signs = np.concatenate([signs, to_digits(pattern, n)])
        taken = np.concatenate([taken, table[row, pattern]])
    first, group = distinct_rows(draw, signs)
    return draw[first], signs[first], add_up(group, taken, len(first))
