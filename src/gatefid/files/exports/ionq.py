"""Settings in Braket's OpenQASM 3 for IonQ, which runs a verbatim box only if it is all there is.

Its machines have no `i`, no `barrier` and no Z rotation: only `gpi`, `gpi2`, and `zz` or `ms`.
"""

import warnings
from collections.abc import Iterable, Iterator
from math import pi

import numpy as np

from gatefid.arrays import Complexes
from gatefid.devices import ionq
from gatefid.devices.lengths import Lengths
from gatefid.devices.pulses import Drive, Step, cz_steps, fused, in_cz_gates
from gatefid.errors import GatefidWarning, OptionError
from gatefid.experiment.plan import Plan
from gatefid.files.exports.circuit_file import GATE_BEGINS, GATE_GOES_HERE, Syntax, real
from gatefid.files.exports.gate import exported_circuit
from gatefid.quantum.local_cliffords import CLIFFORDS
from gatefid.targets.circuit import Op

NATIVE = {"gpi": "gpi", "gpi2": "gpi2", "ms": "ms", "rzz": "zz"}
"""Braket's names, by ours."""

_ENTANGLERS = {"rzz": f"zz({real(pi / 2)})", "rxx": f"ms(0.0, 0.0, {real(pi / 2)})"}


def ionq_syntax(plan: Plan, *, without_gate: bool, synthesize: bool) -> Syntax:
    """For Forte's `zz`, unless the gate holds an `ms`. Qubit i is `$i`."""
    own = plan.gate.circuit.ops if plan.gate.circuit else ()
    entangler = "rxx" if any(op.name == "ms" for op in own) else "rzz"
    body, gates = f"// {GATE_GOES_HERE}\n", []
    if not without_gate:
        circuit = exported_circuit(plan.gate, synthesize=synthesize)
        ops = [op for op in circuit.ops if op.qubits and op.name != "barrier"]
        gates = [line for op in ops for line in _gate_lines(op, entangler)]
        body = f"// {GATE_BEGINS}\n{''.join(gates)}"
        if len(gates) != len(ops):
            warnings.warn(
                f"The gate's {len(ops)} operation(s) became {len(gates)} of IonQ's, so the "
                "fidelity is that circuit's. Plan with an implementation to test one of your own.",
                GatefidWarning,
                stacklevel=2,
            )
    cliffords = [_pulses(matrix) for matrix in CLIFFORDS]
    pulses = np.array([len(each) for each in cliffords])
    cz = len(list(_lines(cz_steps(entangler, (0, 1)), entangler)))
    lengths = Lengths(qubits=plan.qubits, cliffords=pulses, gate=max(len(gates), 1), cz=cz)
    lengths.check(plan.settings, ionq.LONGEST, "IonQ")
    measurements = "".join(f"b[{qubit}] = measure ${qubit};\n" for qubit in range(plan.qubits))
    return Syntax(
        preamble="OPENQASM 3.0;\n",
        comment="//",
        declarations=f"bit[{plan.qubits}] b;\n#pragma braket verbatim\nbox {{\n",
        cliffords=cliffords,
        cz=lambda pair: "".join(_lines(cz_steps(entangler, pair), entangler)),
        statement="{} ${};\n",
        gate=body,
        fence="",
        nothing=f"gpi(0.0) $0;\ngpi({real(pi)}) $0;\n",
        measurements=f"}}\n{measurements}",
    )


def _gate_lines(op: Op, entangler: str) -> Iterable[str]:
    if op.matrix is None:
        what = "a delay" if op.is_directive else f"the opaque gate {op.name!r}"
        raise OptionError(
            f"The gate holds {what}, which IonQ's gates cannot express.",
            "Export with --without-gate, and insert the gate yourself.",
        )
    if op.name in NATIVE:
        return [_line(f"{NATIVE[op.name]}({', '.join(map(real, op.params))})", op.qubits)]
    steps: list[Step] = []
    for qubits, matrix in in_cz_gates(op):
        steps += cz_steps(entangler, qubits) if len(qubits) == 2 else [(qubits, matrix)]
    return _lines(steps, entangler)


def _lines(steps: Iterable[Step], entangler: str) -> Iterator[str]:
    for qubits, matrix in fused(steps):
        for call in _pulses(matrix) if len(qubits) == 1 else [_ENTANGLERS[entangler]]:
            yield _line(call, qubits)


def _pulses(matrix: Complexes) -> list[str]:
    return [
        f"{'gpi' if angle == pi else 'gpi2'}({real((axis or 0) % (2 * pi))})"
        for angle, axis in Drive(free_z=False, any_angle=False).turns(matrix)
    ]


def _line(call: str, qubits: Iterable[int]) -> str:
    return f"{call} {', '.join(f'${qubit}' for qubit in qubits)};\n"
