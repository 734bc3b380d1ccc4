"""Settings in Braket's OpenQASM 3, which has gate names of its own and no include file."""

import warnings
from collections.abc import Iterable, Iterator

from gatefid.errors import GatefidWarning, LimitError, OptionError
from gatefid.experiment.plan import Plan
from gatefid.files.exports.circuit_file import (
    GATE_BEGINS,
    GATE_GOES_HERE,
    Syntax,
    between_z_turns,
    real,
)
from gatefid.files.exports.gate import exported_circuit, steps_of
from gatefid.files.exports.ionq import NATIVE, ionq_syntax
from gatefid.quantum.states import GateList
from gatefid.targets.circuit import Op
from gatefid.targets.named.dialects import braket_call


def braket_syntax(plan: Plan, *, without_gate: bool, synthesize: bool) -> Syntax:
    """The gate stands in a verbatim box, which needs physical qubits: qubit i is `$i`.

    A gate that is all in IonQ's native gates can run nowhere else, and gets IonQ's form.
    """
    own = {op.name for op in plan.gate.circuit.ops} if plan.gate.circuit else set()
    if own and own <= NATIVE.keys():
        try:
            return ionq_syntax(plan, without_gate=without_gate, synthesize=synthesize)
        except LimitError as error:  # a simulator still runs it
            warnings.warn(str(error), GatefidWarning, stacklevel=2)
    if without_gate:
        body = f"// {GATE_GOES_HERE}\n"
    else:
        ops = exported_circuit(plan.gate, synthesize=synthesize).ops
        body = f"// {GATE_BEGINS}\n" + "".join(line for op in ops for line in _gate_lines(op))
    qubits = range(plan.qubits)
    # Braket's simulator knows only the qubits that some gate touches.
    touches = "".join(f"i ${qubit};\n" for qubit in qubits)
    return Syntax(
        preamble="OPENQASM 3.0;\n",
        comment="//",
        declarations=f"bit[{plan.qubits}] b;\n{touches}",
        listed=_listed,
        cliffords=between_z_turns(("rz(pi/2)", "rz(pi)", "rz(-pi/2)"), ("rx(pi/2)", "rx(pi)")),
        statement="{} ${};\n",
        gate=f"#pragma braket verbatim\nbox {{\n{body}}}\n",
        fence=_statement("barrier", (), qubits),
        measurements="".join(f"b[{qubit}] = measure ${qubit};\n" for qubit in qubits),
    )


def _listed(gates: GateList) -> str:
    return "".join(line for name, qubits in gates for line in _lines(name, qubits, ()))


def _gate_lines(op: Op) -> Iterator[str]:
    if op.name == "barrier":
        return iter([_statement("barrier", (), op.qubits)] if op.qubits else [])
    if op.matrix is None:
        what = "a delay" if op.is_directive else f"the opaque gate {op.name!r}"
        raise OptionError(
            f"The gate holds {what}, which Braket's gates cannot express.",
            "Export as qasm3, or with --without-gate and insert the gate yourself.",
        )
    return _lines(op.name, op.qubits, op.params)


def _lines(name: str, qubits: tuple[int, ...], params: tuple[float, ...]) -> Iterator[str]:
    if call := braket_call(name, params):
        yield _statement(*call, qubits)
        return
    for step, places, angles in steps_of(name, params):
        yield from _lines(step, tuple(qubits[k] for k in places), tuple(map(float, angles)))


def _statement(name: str, params: tuple[float, ...], qubits: Iterable[int]) -> str:
    angles = f"({', '.join(map(real, params))})" if params else ""
    return f"{name}{angles} {', '.join(f'${qubit}' for qubit in qubits)};\n"
