"""Whether a calibration's own counts bear out that qubits are misread independently."""

from dataclasses import dataclass

import numpy as np

from gatefid.arrays import Floats, Mask, distinct_rows
from gatefid.direct.calibration.measured import Tally

FALSE_ALARM = 1e-3
"""The most often that independent errors are called correlated, which costs the certificate."""

_MOST_PAIRED_QUBITS = 256
"""Past this the table of pairs is slow to count, and only the test of all qubits is made."""


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """What the counts show.

    Attributes:
        finding: In words, the clearest departure from independence, or None if none is significant.
        covariance: Σ over pairs of qubits of the covariance of their errors, over the circuits.
        sees_crosstalk: Whether the circuits can show a rate that depends on another qubit.
    """

    finding: str | None
    covariance: float
    sees_crosstalk: bool


def correlation(tally: Tally) -> Correlation:
    """Test each pair of qubits and the shots with several errors, by circuit and over all of them,
    and whether a qubit's rate depends on another's state."""
    first, circuit = distinct_rows(tally.prepared)
    prepared, n = tally.prepared[first].astype(bool), tally.prepared.shape[1]
    shots, hits = np.zeros(len(first)), np.zeros(prepared.shape)
    several, pairs, covariances = [], [], []
    for place in range(len(first)):
        rows = circuit == place
        flipped, count = tally.prepared[rows] != tally.read[rows], tally.count[rows].astype(float)
        shots[place], hits[place] = count.sum(), count @ flipped
        rates, errors = hits[place] / shots[place], flipped.sum(axis=1)
        # The variance of the number of errors is each qubit's own, plus twice the covariances.
        spread = count @ (errors - rates.sum()) ** 2 / shots[place]
        covariances.append(float(spread - rates @ (1 - rates)) / 2)
        # Under independence, the chance of neither no error nor exactly one.
        kept = np.maximum(1 - rates, 1e-12)
        chance = max(1 - kept.prod() * (1 + (rates / kept).sum()), 0)
        several.append(np.array([count @ (errors > 1), shots[place] * chance]))
        if n <= _MOST_PAIRED_QUBITS:
            pairs.append(np.array([(flipped.T * count) @ flipped, np.outer(hits[place], rates)]))
    tests: list[tuple[float, str]] = []
    totals = [*shots, shots.sum()]
    if n > 2:
        tests += map(_several, [*several, np.sum(several, axis=0)], totals)
    if 1 < n <= _MOST_PAIRED_QUBITS:
        tests += map(_worst_pair, [*pairs, np.sum(pairs, axis=0)], totals)
    sees_crosstalk = len(first) > 2 and n <= _MOST_PAIRED_QUBITS
    if sees_crosstalk:
        tests += [_worst_crosstalk(prepared, shots, hits, bit) for bit in (0, 1)]
    # Each test gives a bound on its p-value, and Bonferroni's factor joins them.
    least, finding = min(tests, default=(1.0, ""))
    return Correlation(
        finding=finding if least * max(len(tests), 1) < FALSE_ALARM else None,
        covariance=float(np.mean(covariances)),
        sees_crosstalk=sees_crosstalk,
    )


def _worst_pair(tables: Floats, shots: float) -> tuple[float, str]:
    """From joint errors as seen and as expected: a bound on Fisher's exact test, times the pairs.

    Given its margins a 2×2 table is a sum of independent coins, so Chernoff's bound exp(−deviance)
    holds for either tail. It takes no time, at any number of shots.
    """
    one, other = np.triu_indices(len(tables[0]), 1)
    seen, expected = tables[:, one, other]
    deviance = _deviance(seen, expected)
    worst = int(deviance.argmax())
    return 2 * len(seen) * float(np.exp(-deviance[worst])), (
        f"qubits {one[worst]} and {other[worst]} were misread together in {seen[worst]:,.0f} of "
        f"{shots:,.0f} shots, where independent errors would give {expected[worst]:,.0f}"
    )


def _several(counts: Floats, shots: float) -> tuple[float, str]:
    """Finds a weak correlation that is spread over many pairs."""
    seen, expected = counts
    return 2 * float(np.exp(-_deviance(seen, expected))), (
        f"several qubits were misread together in {seen:,.0f} of {shots:,.0f} shots, where "
        f"independent errors would give {expected:,.0f}"
    )


def _worst_crosstalk(prepared: Mask, shots: Floats, hits: Floats, bit: int) -> tuple[float, str]:
    """Split each qubit's errors from |bit⟩ by the state of each other qubit.

    Without crosstalk they fall on the shots at random, and the binomial's Chernoff bound holds.
    """
    own, sides = (prepared == bit).T, np.array([~prepared, prepared])
    seen, taken = (own * hits.T) @ sides, (own * shots) @ sides
    expected = seen.sum(axis=0) * taken / np.maximum(taken.sum(axis=0), 1)
    deviance = _deviance(seen, expected).sum(axis=0)
    qubit, other = np.unravel_index(deviance.argmax(), deviance.shape)
    low, high = seen[:, qubit, other] / np.maximum(taken[:, qubit, other], 1)
    return 2 * deviance.size * float(np.exp(-deviance[qubit, other])), (
        f"qubit {qubit} in |{bit}⟩ was misread at the rate {low:.3g} while qubit {other} was in "
        f"|0⟩, and at {high:.3g} while that was in |1⟩"
    )


def _deviance(seen: Floats, expected: Floats) -> Floats:
    ratio = np.maximum(seen, 1e-300) / np.maximum(expected, 1e-9)
    deviance: Floats = seen * np.log(ratio) - seen + expected
    return deviance
