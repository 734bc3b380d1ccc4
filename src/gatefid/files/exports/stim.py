"""Settings as Stim circuits. The gate is written once, and shared by all the files."""

from collections.abc import Iterable
from functools import cache
from itertools import groupby
from typing import Any

import stim

from gatefid.errors import OptionError
from gatefid.experiment.plan import Plan
from gatefid.files.exports.circuit_file import GATE_BEGINS, GATE_GOES_HERE, Syntax, between_z_turns
from gatefid.files.exports.gate import exported_circuit, needs_synthesis
from gatefid.quantum.clifford import tableau_of_matrix
from gatefid.quantum.states import GateList
from gatefid.targets.circuit import Op
from gatefid.targets.gate import Gate
from gatefid.targets.readers.stim import circuit_of_tableau


def stim_syntax(plan: Plan, *, without_gate: bool, synthesize: bool) -> Syntax:
    """Measurement i is of qubit i."""
    if without_gate:
        body = f"# {GATE_GOES_HERE}\n"
    else:
        body = f"# {GATE_BEGINS}\n{_gate_text(plan.gate, synthesize)}"
    return Syntax(
        comment="#",
        listed=_listed,
        cliffords=between_z_turns(("S", "Z", "S_DAG"), ("SQRT_X", "X")),
        statement="{} {}\n",
        gate=f"TICK\n{body}TICK\n",
        fence="TICK\n",
        measurements=f"M {' '.join(map(str, range(plan.qubits)))}\n",
    )


def _listed(gates: GateList) -> str:
    lines = []
    for name, run in groupby(gates, key=lambda gate: gate[0]):
        targets = "".join([f" {qubit}" for _, qubits in run for qubit in qubits])
        lines.append(f"{'S_DAG' if name == 'sdg' else name.upper()}{targets}\n")
    return "".join(lines)


def _gate_text(gate: Gate, synthesize: bool) -> str:
    if gate.circuit is not None and gate.circuit.is_opaque:
        raise OptionError(
            "The implementation holds an opaque gate, which Stim cannot express.",
            "Export as qasm2, or with --without-gate and insert the gate yourself.",
        )
    if gate.executed.tableau is None:
        raise OptionError(
            "The gate is not a Clifford gate, and Stim expresses no other kind.",
            "Export as qasm2 or qasm3, or with --without-gate.",
        )
    gates = _translated(exported_circuit(gate, synthesize=synthesize).ops)
    if gates is not None:
        return _listed(gates)
    if not synthesize:
        raise needs_synthesis("The gate is a Clifford gate as a whole, but not step by step")
    return _listed([(op.name, op.qubits) for op in circuit_of_tableau(gate.executed.tableau).ops])


def _translated(ops: Iterable[Op]) -> GateList | None:
    """Stim's gates for each instruction, or None if one is not a Clifford gate."""
    known: dict[tuple[str, tuple[float, ...]], GateList] = {}
    gates: GateList = []
    for op in ops:
        if op.matrix is None:  # Stim has no durations, so a delay is an idle step
            gates.append(("TICK", ()) if op.name == "barrier" else ("I", op.qubits))
            continue
        key = (op.name, op.params)
        if key not in known:
            tableau = tableau_of_matrix(op.matrix)
            if tableau is None:
                return None
            known[key] = _gates_of(tableau)
        gates += [(name, tuple(op.qubits[k] for k in places)) for name, places in known[key]]
    return gates


def _gates_of(tableau: Any) -> GateList:
    if name := _named_tableaux().get(str(tableau)):
        return [(name, tuple(range(len(tableau))))]
    return [(op.name, op.qubits) for op in circuit_of_tableau(tableau).ops]


@cache
def _named_tableaux() -> dict[str, str]:
    return {
        str(data.tableau): name
        for name, data in stim.gate_data().items()
        if data.is_unitary and (data.is_single_qubit_gate or data.is_two_qubit_gate)
    }
