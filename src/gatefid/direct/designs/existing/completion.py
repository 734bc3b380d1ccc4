"""Settings that would make a data set determine its fidelity. The search is greedy."""

import numpy as np

from gatefid.arrays import Codes, Floats, from_digits, to_digits
from gatefid.direct.designs.solver.constraint import StateConstraint
from gatefid.errors import DataError
from gatefid.experiment.settings import Settings, measure_text, prepare_text
from gatefid.quantum import paulis
from gatefid.targets.target import Target

Wanted = list[tuple[Codes, Codes]]
"""Pairs of (prepare, measure)."""


_LISTED = 24


class UndeterminedError(DataError):
    """The settings determine neither the fidelity nor bounds on it.

    `settings` are pairs of (prepare, measure) that would complete them.
    """

    settings: tuple[tuple[str, str], ...] = ()


def refusal(cause: str, ways: dict[str, Wanted]) -> UndeterminedError:
    """An error that lists what each result would take, the cheapest first."""
    ordered = sorted(ways.items(), key=lambda way: len(way[1]))
    error = UndeterminedError(cause, " ".join(remedy(*way) for way in ordered))
    error.settings = _labels(ordered[0][1])
    return error


def remedy(result: str, wanted: Wanted) -> str:
    """A sentence that lists the settings to add for a result."""
    listed = " ".join(map(",".join, _labels(wanted[:_LISTED])))
    more = f" and {len(wanted) - _LISTED} more" if len(wanted) > _LISTED else ""
    return f"For {result}, add these {len(wanted)} (prepare,measure): {listed}{more}."


def _labels(wanted: Wanted) -> tuple[tuple[str, str], ...]:
    return tuple((prepare_text(prepare), measure_text(measure)) for prepare, measure in wanted)


def complete_states(constraint: StateConstraint, prepare: Codes) -> Wanted:
    """Cover every Pauli that an output has and no setting measures."""
    n = prepare.shape[1]
    lacking = (constraint.goal != 0) & (constraint.gather(constraint.weight) == 0)
    wanted: Wanted = []
    for state, row in zip(prepare, lacking, strict=True):
        for pauli in _heaviest_first(np.flatnonzero(row), n):
            if row[pauli]:
                measure = _basis_for(pauli, n)
                row[paulis.measured_paulis(measure[None])[0]] = False
                wanted.append((state, measure))
    return wanted


def complete_process(target: Target, settings: Settings) -> Wanted:
    """For each output Pauli, add inputs until those that measure it span its column of χ."""
    n = target.qubits
    every = to_digits(np.arange(6**n), n, 6)
    vectors = paulis.input_vectors(every)
    goal = paulis.transfer_table(target.matrix)
    covered = np.zeros((6**n, 4**n), bool)
    cells = paulis.measured_paulis(settings.measure)
    covered[from_digits(settings.prepare, 6)[:, None], cells] = True
    # Inputs that the lab already prepares come first.
    preference = np.where(covered[:, 0], 100.0, 1.0)
    wanted: Wanted = []
    for pauli in _heaviest_first(np.arange(1, 4**n), n):
        measure = _basis_for(pauli, n)
        for state in _spanning(vectors, covered[:, pauli], goal[:, pauli], preference):
            covered[state, paulis.measured_paulis(measure[None])[0]] = True
            wanted.append((every[state], measure))
    return wanted


def complete_evenly(target: Target, settings: Settings) -> Wanted:
    """Add whole bases of inputs, until each entry of χ that is not zero has one that measures it.

    Fewer settings might do, but both signs of every input balance the errors of the pulses.
    """
    n = target.qubits
    bases = to_digits(np.arange(3**n), n, 3) + np.uint8(1)
    seen = paulis.measured_paulis(bases)
    fitting = [np.flatnonzero((seen == pauli).any(axis=1)) for pauli in range(4**n)]
    covered = np.zeros((3**n, 2**n, 4**n), bool)
    where = from_digits(settings.prepare >> 1, 3), from_digits(settings.prepare & 1)
    covered[where[0][:, None], where[1][:, None], paulis.measured_paulis(settings.measure)] = True
    needed = paulis.transfer_table(target.matrix) != 0
    needed[:, 0] = False
    for own, whole in zip(seen, np.asarray(covered.all(axis=1)), strict=True):
        needed[own] &= ~whole
    signs = to_digits(np.arange(2**n), n)
    wanted: Wanted = []
    for entry in _heaviest_first(np.flatnonzero(needed), 2 * n):
        if needed.flat[entry]:
            sources, measures = (fitting[pauli] for pauli in divmod(entry, 4**n))
            gains = needed[seen[sources][:, None, :, None], seen[measures][:, None]].sum((2, 3))
            best = np.unravel_index(gains.argmax(), gains.shape)
            source, measure = sources[best[0]], measures[best[1]]
            needed[np.ix_(seen[source], seen[measure])] = False
            lacking = signs[~covered[source, :, seen[measure, -1]]]
            wanted += [(each, bases[measure]) for each in 2 * (bases[source] - 1) + lacking]
    return wanted


def _spanning(vectors: Floats, have: np.ndarray, goal: Floats, preference: Floats) -> list[int]:
    values, directions = np.linalg.eigh(vectors[have].T @ vectors[have])
    outside = directions[:, values < 1e-9 * max(values[-1], 1)]
    residual, candidates = goal @ outside, vectors @ outside
    lengths = (candidates**2).sum(axis=1)
    found = np.zeros((0, len(residual)))
    added = []
    while np.linalg.norm(residual) > 1e-11:
        merit = np.where(
            lengths > 1e-8, np.abs(candidates @ residual) / np.sqrt(lengths.clip(1e-8)), 0
        )
        best = int((merit * preference).argmax())
        if merit[best] == 0:
            break
        direction = candidates[best] - (found @ candidates[best]) @ found
        direction /= np.linalg.norm(direction)
        found = np.vstack([found, direction])
        residual = residual - (found @ residual) @ found
        lengths -= (candidates @ direction) ** 2
        added.append(best)
    return added


def _heaviest_first(strings: np.ndarray, n: int) -> list[int]:
    weight = (to_digits(strings, n, 4) > 0).sum(axis=1).astype(int)
    ordered: list[int] = strings[np.argsort(-weight, kind="stable")].tolist()
    return ordered


def _basis_for(pauli: int, n: int) -> Codes:
    letters = to_digits(np.array([pauli]), n, 4)[0]
    return np.where(letters == 0, 3, letters).astype(np.uint8)
