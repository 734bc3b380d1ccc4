"""State-vector simulation: gate fusion here, the loops in `gate_kernels`."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from gatefid.arrays import Codes, Complexes, Floats, distinct_rows, from_digits, slices
from gatefid.quantum import mub, states
from gatefid.quantum.tensors import along_axes

Step: TypeAlias = tuple[tuple[int, ...], Complexes]
"""Qubits, and a matrix with the first of them the most significant."""

Program: TypeAlias = list[Step]
"""Fused steps. A one-dimensional array is a diagonal."""

_DIAGONAL_QUBITS = 10
_LANES, _ACROSS_QUBITS = 64, 12
"""Narrow states go through a circuit so many at a time."""


def multiply(steps: Iterable[Step], qubits: tuple[int, ...]) -> Complexes:
    """The product of the steps as one matrix on `qubits`."""
    n = len(qubits)
    product = np.eye(1 << n, dtype=np.complex128).reshape((2,) * n + (-1,))
    for targets, matrix in steps:
        axes = [qubits.index(qubit) for qubit in targets]
        order = axes + [axis for axis in range(n + 1) if axis not in axes]
        moved = product.transpose(order)
        moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        product = moved.transpose(np.argsort(order))
    return np.ascontiguousarray(product.reshape(1 << n, 1 << n))


def fuse(steps: Iterable[Step]) -> list[Step]:
    """Multiply together neighbouring steps where one's qubits are among the other's."""
    groups: list[tuple[tuple[int, ...], list[Step]] | None] = []
    latest: dict[int, int] = {}
    for step in steps:
        qubits = step[0]
        before = sorted({latest.get(qubit, -1) for qubit in qubits})
        host = groups[before[0]] if len(before) == 1 and before[0] >= 0 else None
        if host is not None and len(host[0]) <= 2:
            host[1].append(step)
            continue
        members: list[Step] = []
        for place in before:
            group = groups[place] if place >= 0 else None
            if group is not None and len(group[0]) == 1 and len(qubits) <= 2:
                members += group[1]
                groups[place] = None
        latest.update(dict.fromkeys(qubits, len(groups)))
        groups.append((qubits, [*members, step]))
    return [
        members[0] if len(members) == 1 else (qubits, multiply(members, qubits))
        for qubits, members in filter(None, groups)
    ]


def compile_steps(steps: Iterable[Step]) -> Program:
    """Fuse the steps, and join runs of diagonal ones into single passes."""
    program: Program = []
    for qubits, matrix in fuse(steps):
        diagonal = matrix.diagonal()
        if np.abs(matrix - np.diag(diagonal)).max() > 1e-15:
            program.append((qubits, np.ascontiguousarray(matrix)))
            continue
        factors = [(qubits, diagonal)]
        if (
            program
            and program[-1][1].ndim == 1
            and len({*program[-1][0], *qubits}) <= _DIAGONAL_QUBITS
        ):
            factors.append(program.pop())
        joined = tuple(sorted({qubit for targets, _ in factors for qubit in targets}))
        product = np.ones((2,) * len(joined), np.complex128)
        for targets, entries in factors:
            ordered = entries.reshape((2,) * len(targets)).transpose(np.argsort(targets))
            product *= ordered.reshape([2 if qubit in targets else 1 for qubit in joined])
        program.append((joined, product.ravel()))
    return program


def run(program: Program, vectors: Complexes) -> Complexes:
    """Apply a program to each row of `vectors` (rows, d), in place."""
    from gatefid.quantum import gate_kernels

    n = vectors.shape[1].bit_length() - 1
    steps = [(n - 1 - np.array(qubits, np.int64), matrix) for qubits, matrix in program]
    across = len(vectors) // _LANES * _LANES if n <= _ACROSS_QUBITS else 0
    for rows in slices(across, _LANES):
        parts = vectors[rows].view(np.float64)
        batch = np.ascontiguousarray(parts.T).reshape(1 << n, 2, _LANES)
        for bits, matrix in steps:
            if matrix.ndim == 1:
                gate_kernels.apply_diagonal_across(batch, matrix, bits)
            else:
                gate_kernels.apply_across(batch, matrix, bits)
        parts[:] = batch.reshape(-1, _LANES).T
    rest = vectors[across:]
    for rows in slices(len(rest), (1 << 15) >> n):  # as many as stay in cache from gate to gate
        flat = rest[rows].reshape(-1)
        for bits, matrix in steps:
            if matrix.ndim == 1:
                gate_kernels.apply_diagonal(flat, matrix, bits)
            elif len(bits) == 1:
                gate_kernels.apply_one(flat, matrix, bits[0])
            elif len(bits) == 2:
                gate_kernels.apply_two(flat, matrix, bits[0], bits[1])
            else:
                gate_kernels.apply_many(flat, matrix, bits)
    return vectors


def outputs_of_matrix(unitary: Complexes, prepare: Codes) -> Complexes:
    """U applied to inputs (rows, n). A basis with many rows costs one fast transform of U."""
    n = prepare.shape[1]
    result = np.empty((len(prepare), 1 << n), np.complex128)
    alone = np.ones(len(prepare), bool)
    if n >= 7:
        first, group = distinct_rows(prepare >> 1)
        for basis in np.flatnonzero(np.bincount(group) > 12 * n):
            rows = group == basis
            result[rows] = _basis_outputs(unitary, prepare[first[basis]], prepare[rows] & 1)
            alone[rows] = False
    if alone.any():
        result[alone] = states.input_states(prepare[alone]) @ unitary.T
    return result


def _basis_outputs(unitary: Complexes, prepare: Codes, signs: Codes) -> Complexes:
    letters = states.product_part(prepare) >> 1
    if prepare[0] >= states.MUB_PHASED:
        unitary = unitary * mub.phases(states.basis_bits(prepare[None]))
    if (letters != 2).any():
        unitary = along_axes(unitary, list(states.EIGENSTATES.reshape(3, 2, 2)[letters]))
    return unitary.T[from_digits(signs)]


def probabilities(vectors: Complexes, measure: Codes, rotations: Complexes) -> Floats:
    """Outcome probabilities (rows, d) after rotations[qubit, measurement code] on each qubit."""
    from gatefid.quantum import gate_kernels

    return gate_kernels.rotated_probabilities(
        np.ascontiguousarray(vectors),
        np.ascontiguousarray(measure),
        np.ascontiguousarray(rotations),
    )


def ideal_probabilities(vectors: Complexes, measure: Codes) -> Floats:
    """Outcome probabilities (rows, d) of flawless measurements."""
    return probabilities(vectors, measure, np.tile(states.ROTATIONS, (measure.shape[1], 1, 1, 1)))
