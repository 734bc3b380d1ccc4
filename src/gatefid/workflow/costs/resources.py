"""Compare what the protocols would cost."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import stim

from gatefid.amplified.cost import amplified_cost
from gatefid.direct.designs.table import TEXTBOOK, TUNED
from gatefid.direct.planning.costs import generic_cost, predicted_cost, unknown_cost
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.protocol_choice import choose
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.table import CHOI, PAPER_PROTOCOLS, TWO_DESIGN
from gatefid.errors import LimitError, OptionError
from gatefid.experiment.checks import whole
from gatefid.experiment.options import DEFAULT_EPSILON, Options, checked_options
from gatefid.limits import MAX_QUBITS
from gatefid.parallel import serial_blas
from gatefid.results.cost import Cost
from gatefid.targets.factors import MAX_AMPLIFIED_QUBITS
from gatefid.targets.kinds import Endianness, TargetLike
from gatefid.targets.load import load_target
from gatefid.targets.named.families import haar
from gatefid.targets.target import Target
from gatefid.workflow.costs.table import CostTable
from gatefid.workflow.costs.text import resources_html, resources_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLE_QUBITS = 10


@dataclass(frozen=True, repr=False, kw_only=True)
class Resources(CostTable):
    """The costs for one gate, or with `target` None for gates of a width.

    Tomography has 4^n inputs and 3^n bases. Its shots are those that fix each setting's expectation
    values to ±epsilon by Hoeffding's inequality.

    Attributes:
        costs: A row for each protocol and estimator, at this `epsilon` and `delta`.
        recommendation: The protocol to take, if any fits, for the `reason` given.
        tomography_settings: What process tomography would take, with `tomography_shots`.
        qubits: The width of the gate.
    """

    def plot(self) -> "Figure":
        """Shots against qubits for the paper's protocols, with this table's costs marked."""
        from gatefid.workflow.costs.figure import resources_figure

        return resources_figure(self)

    def __repr__(self) -> str:
        return resources_text(self)

    def _repr_html_(self) -> str:
        return resources_html(self)


def resources(
    target: "TargetLike | None" = None,
    *,
    qubits: int | None = None,
    epsilon: float = 0.01,
    delta: float = 0.05,
    expected_fidelity: float = 0.99,
    qubit_order: Endianness = "big",
) -> Resources:
    """Inputs, settings, draws and expected shots by protocol and estimator, beside tomography.

    Give a `target`, or a number of `qubits` for general and Clifford gates of that width. The other
    arguments are those of `plan`.

    Returns:
        The table, with a recommendation.

    Raises:
        OptionError: If both or neither of `target` and `qubits` are given, or an option is out of
            range.

    Example:
        >>> gatefid.resources("x").recommendation
        'choi'
    """
    if (target is None) == (qubits is None):
        raise OptionError("Resources need a target or a number of qubits.", "Give one, not both.")
    ideal = None if target is None else load_target(target, qubit_order=qubit_order)
    n = ideal.qubits if ideal else whole("qubits", qubits) or 1
    if n > MAX_QUBITS:
        raise OptionError(f"{n} qubits are too many.", f"The limit is {MAX_QUBITS}.")
    options = checked_options(n, epsilon=epsilon, delta=delta, expected_fidelity=expected_fidelity)
    return _gate_resources(ideal, options) if ideal else _width_resources(n, options)


def _connected_clifford(n: int) -> Target:
    chain = "".join(f"\nCX {qubit} {qubit + 1}" for qubit in range(n - 1))
    return Target("", stim.Circuit(f"H 0{chain}").to_tableau())


def _gate_resources(target: Target, options: Options) -> Resources:
    """Predicted costs for this gate, under both estimators."""
    tuned = DesignOptions.of(options)
    both = (replace(tuned, estimator=TEXTBOOK), tuned)
    costs = [
        predicted_cost(target, protocol, each) for protocol, each in product(PAPER_PROTOCOLS, both)
    ]
    costs.append(amplified_cost(target, target.qubits, target.tableau is not None, options))
    try:
        with serial_blas():
            best = choose(target, tuned)
    except LimitError as error:
        return _table(target.name, target.qubits, options, costs, None, str(error))
    reason = f"{best.reason}. {best.protocol.trade_off}"
    return _table(target.name, target.qubits, options, costs, best.protocol, reason)


def _width_resources(n: int, options: Options) -> Resources:
    """The paper's costs for general and Clifford gates, and `tuned` on a sample of each."""
    epsilon = options.epsilon or DEFAULT_EPSILON
    general = Target("", haar(n, 1)) if n <= _SAMPLE_QUBITS else None
    tuned, costs = DesignOptions.of(options), []
    for clifford, sample in ((False, general), (True, Target("", stim.Tableau(n)))):
        for protocol in PAPER_PROTOCOLS:
            costs.append(generic_cost(protocol, n, clifford, epsilon, options.delta))
            unknown = unknown_cost(protocol, TUNED, n, clifford)
            costs.append(predicted_cost(sample, protocol, tuned) if sample else unknown)
        small = _connected_clifford(n) if clifford and n <= MAX_AMPLIFIED_QUBITS else general
        costs.append(
            amplified_cost(small if n <= MAX_AMPLIFIED_QUBITS else None, n, clifford, options)
        )
    if n <= 5:
        return _table(
            None, n, options, costs, CHOI, f"it is affordable at this width. {CHOI.trade_off}"
        )
    reason = (
        "on a general gate it needs 2^n times fewer shots than choi, which stays best for Clifford "
        f"gates and layers of small ones. {TWO_DESIGN.trade_off}"
    )
    return _table(None, n, options, costs, TWO_DESIGN, reason)


def _table(
    name: str | None,
    n: int,
    options: Options,
    costs: list[Cost],
    protocol: Protocol | None,
    reason: str,
) -> Resources:
    epsilon = options.epsilon or DEFAULT_EPSILON
    each = math.ceil(2 * math.log(2 / options.delta) / epsilon**2)
    return Resources(
        target=name,
        qubits=n,
        epsilon=epsilon,
        delta=options.delta,
        costs=tuple(costs),
        tomography_settings=12**n,
        tomography_shots=each * 12**n,
        recommendation=protocol.name if protocol else None,
        reason=reason,
    )
