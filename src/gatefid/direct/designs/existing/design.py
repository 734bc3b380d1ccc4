"""Data taken without a plan: find the unbiased scores of least variance for its settings."""

import math
from itertools import combinations

import numpy as np

from gatefid.arrays import Floats, Ints, distinct_rows, from_digits
from gatefid.direct.designs.existing.completion import (
    UndeterminedError,
    complete_evenly,
    complete_process,
    complete_states,
    refusal,
    remedy,
)
from gatefid.direct.designs.pauli_draws import chi_table
from gatefid.direct.designs.proposal import expected_chances
from gatefid.direct.designs.solved import fixed_scores
from gatefid.direct.designs.solver.constraint import (
    Constraint,
    ProcessConstraint,
    StateConstraint,
    least_variance,
    variances,
)
from gatefid.direct.designs.solver.tilts import ClosedScores, Tilts, amplitude_bias
from gatefid.direct.designs.table import TUNED
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.inputs import ProductBasis
from gatefid.direct.protocols.table import CHOI, CLASSICAL
from gatefid.errors import DataError, LimitError
from gatefid.experiment.plan import Plan, plan_id
from gatefid.experiment.scores import FixedScores
from gatefid.experiment.settings import Settings, measure_text
from gatefid.notes import Note, Topic
from gatefid.quantum import paulis
from gatefid.quantum.states import MUB_COMPUTATIONAL
from gatefid.quantum.tensors import walsh
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target

MAX_TOMOGRAPHY_QUBITS = 4
MAX_TRUTH_TABLE_QUBITS = 8

_LEAST_INFIDELITY = 1e-3
"""Scores that were tuned for a flawless gate would be wild on the outcomes that it never gives."""

_CLOSED_ALREADY = 1e-7
_ERRORS_IN_A_WIDTH = 3
_PREMIUM = 1.1
"""Closed scores need no trust in the pulses, which is worth a tenth more width."""


def plan_for(target: Target, settings: Settings, delta: float, expected_fidelity: float) -> Plan:
    """The plan that these settings and shots amount to. It depends on no outcome."""
    n = target.qubits
    if n > MAX_TRUTH_TABLE_QUBITS:
        raise LimitError(
            f"Data without a plan can be analysed for at most {MAX_TRUTH_TABLE_QUBITS} "
            f"qubits, not {n}.",
            "Make a plan, and run that.",
        )
    if (settings.prepare >= MUB_COMPUTATIONAL).any():
        raise DataError("These counts have entangled inputs.", "Analyse them with their plan.")
    protocol: Protocol = CHOI
    bases = None
    part = None
    if n <= MAX_TOMOGRAPHY_QUBITS:
        part = process_scores(target, settings, delta, expected_fidelity)
    parts, notes = [part], target.warnings
    if part is None:
        protocol = CLASSICAL
        tables = {
            basis: found
            for basis in _complete_bases(settings)
            if (found := _truth_table_scores(target, settings, basis, delta / 2, expected_fidelity))
        }
        pairs = [pair for pair in combinations(tables, 2) if _unbiased(*pair)]
        if not pairs:
            raise _undetermined(target, settings)
        # The pair whose poorer table has the most shots.
        bases = max(
            pairs, key=lambda pair: min(settings.shots[tables[b].terms.setting].sum() for b in pair)
        )
        parts = [tables[basis] for basis in bases]
        notes = (*notes, _only_bounds(target, settings))
    gate = Gate(target)
    return Plan(
        id=plan_id(gate, settings),
        gate=gate,
        settings=settings,
        parts=tuple(part for part in parts if part is not None),
        protocol=protocol.name,
        estimator=TUNED.name,
        design="existing data",
        epsilon=None,
        delta=delta,
        expected_fidelity=expected_fidelity,
        half_width=1.0,
        seed=None,
        bases=bases,
        warnings=notes,
    )


def process_scores(
    target: Target,
    settings: Settings,
    delta: float,
    expected_fidelity: float,
    prep_error: Floats | None = None,
) -> FixedScores | None:
    """Scores for the process fidelity, or None if these settings do not determine it.

    They are closed to errors of the preparing pulses where the settings allow that cheaply.
    """
    bloch = None
    if prep_error is not None:
        bloch = np.tile(paulis.BLOCH, (target.qubits, 1, 1))
        bloch[:, :, 1:] *= (1 - 2 * prep_error)[:, None, None]
    first, source = distinct_rows(settings.prepare)
    chi, inputs = paulis.transfer_table(target.matrix), settings.prepare[first]
    vectors, metric = paulis.input_vectors(inputs, bloch), _metric(settings.shots)
    constraint = ProcessConstraint(chi / len(chi), vectors, source, settings.measure, metric)
    tilts = Tilts(chi, inputs, bloch)
    return _solve(constraint, target, settings, 1 / len(chi), delta, expected_fidelity, tilts)


def _metric(shots: Ints) -> Floats:
    """The shots, within a range that keeps the constraint's rank plain to see."""
    metric: Floats = np.maximum(shots / shots.max(initial=1), 1e-3)
    return metric


def _solve(
    constraint: Constraint,
    target: Target,
    settings: Settings,
    constant: float,
    delta: float,
    expected_fidelity: float,
    tilts: Tilts | None = None,
) -> FixedScores | None:
    c = constraint.project(np.zeros(constraint.weight.shape))
    if not constraint.holds(c):
        return None
    chances = expected_chances(target, settings, min(expected_fidelity, 1 - _LEAST_INFIDELITY))
    steps = 400 if c.size < 100_000 else 100
    shares = settings.shots / settings.shots.max()
    better = least_variance(constraint, c, chances, shares, steps)
    c = better if constraint.holds(better) else c
    if tilts is not None and isinstance(constraint, ProcessConstraint):

        def bias(c: Floats) -> float:
            return amplitude_bias(tilts.rates(constraint.gather(c)))

        def width(c: Floats) -> float:
            return _ERRORS_IN_A_WIDTH * math.sqrt(variances(c, chances) @ (1 / settings.shots))

        if bias(c) > _CLOSED_ALREADY and (closing := ClosedScores(constraint, tilts)).can_move:
            closed = least_variance(closing, closing.project(c), chances, shares, steps)
            cheap = width(closed) + bias(closed) <= _PREMIUM * width(c) + bias(c)
            c = closed if cheap and constraint.holds(closed) else c
    return fixed_scores(settings.number, walsh(c), chances, constant, settings.shots, delta)


def _basis_names(settings: Settings) -> list[str]:
    """The product bases that occur, the best supplied first."""
    first, group = distinct_rows(settings.prepare >> 1)
    distinct = np.bincount(group[distinct_rows(settings.prepare)[0]])
    order = np.argsort(-distinct[::-1], kind="stable")
    return [measure_text((settings.prepare[row] >> 1) + 1) for row in first[::-1][order]]


def _in_basis(settings: Settings, basis: str) -> Settings:
    letters = np.array(["XYZ".index(letter) for letter in basis])
    return settings.take((settings.prepare >> 1 == letters).all(axis=1))


def _complete_bases(settings: Settings) -> list[str]:
    d = 1 << settings.qubits
    names = _basis_names(settings)
    return [name for name in names if len(distinct_rows(_in_basis(settings, name).prepare)[0]) == d]


def _unbiased(first: str, second: str) -> bool:
    return all(a != b for a, b in zip(first, second, strict=True))


def _state_constraint(target: Target, own: Settings, basis: str) -> StateConstraint:
    goal = chi_table(target, ProductBasis(qubits=target.qubits, basis=basis)) / 4**target.qubits
    return StateConstraint(goal, from_digits(own.prepare & 1), own.measure, _metric(own.shots))


def _truth_table_scores(
    target: Target, settings: Settings, basis: str, delta: float, expected_fidelity: float
) -> FixedScores | None:
    own = _in_basis(settings, basis)
    constraint = _state_constraint(target, own, basis)
    return _solve(constraint, target, own, 0.5**target.qubits, delta, expected_fidelity)


def _only_bounds(target: Target, settings: Settings) -> Note:
    way = f"Past {MAX_TOMOGRAPHY_QUBITS} qubits a value needs a plan."
    if target.qubits <= MAX_TOMOGRAPHY_QUBITS:
        way = remedy("a value", complete_evenly(target, settings))
    return Note(Topic.ADVICE, f"These settings give only bounds on the fidelity. {way}")


def _undetermined(target: Target, settings: Settings) -> UndeterminedError:
    n = target.qubits
    names = _basis_names(settings)
    partners = [name for name in names if _unbiased(names[0], name)]
    bases = (names[0], partners[0] if partners else names[0].translate(str.maketrans("XYZ", "ZZX")))
    lacking = []
    for basis in bases:
        constraint = _state_constraint(target, _in_basis(settings, basis), basis)
        lacking += complete_states(constraint, ProductBasis(qubits=n, basis=basis).all())
    ways = {f"bounds from the bases {bases[0]} and {bases[1]}": lacking}
    beyond = f" (past {MAX_TOMOGRAPHY_QUBITS} qubits that needs a plan)"
    if n <= MAX_TOMOGRAPHY_QUBITS:
        ways["the fidelity"], beyond = complete_process(target, settings), ""
    cause = (
        f"These {len(settings)} settings determine neither the fidelity{beyond} nor bounds on it."
    )
    return refusal(cause, ways)
