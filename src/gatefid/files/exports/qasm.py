"""Settings as OpenQASM 2 or 3. The gate is written once, and shared by all the files."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from qiskit.circuit import Parameter

from gatefid.errors import OptionError
from gatefid.experiment.plan import Plan
from gatefid.files.exports.circuit_file import (
    GATE_BEGINS,
    GATE_GOES_HERE,
    Syntax,
    between_z_turns,
    quoted,
    real,
)
from gatefid.files.exports.gate import exported_circuit, steps_of
from gatefid.quantum.states import GateList
from gatefid.targets.circuit import Op
from gatefid.targets.gate import Gate
from gatefid.targets.named.definitions import DEFINITIONS
from gatefid.targets.named.dialects import INCLUDED
from gatefid.targets.readers.qiskit import standard_gates

_PREAMBLE = {
    2: 'OPENQASM 2.0;\ninclude "qelib1.inc";\n',
    3: 'OPENQASM 3.0;\ninclude "stdgates.inc";\n',
}
_RESERVED = re.compile(
    "q|c|u0|rc3x|c3x|c3sqrtx|c4x|c?phase|pi|tau|euler|(arc)?(sin|cos|tan)|a(sin|cos|tan)|exp|ln|"
    "log|sqrt|include|[qc]reg|gate|opaque|measure|reset|barrier|delay|if|else|for|while|in|end|"
    "return|break|continue|switch|case|default|def|cal|defcal|defcalgrammar|extern|box|let|input|"
    "output|const|readonly|mutable|qubit|bool|bit|u?int|float|angle|complex|array|void|duration|"
    "durationof|stretch|gphase|inv|pow|ctrl|negctrl|true|false|pragma|sizeof|im|dt|[num]s|nop"
)


def _syntax(version: int, plan: Plan, *, without_gate: bool, synthesize: bool) -> Syntax:
    """Qubit i is measured into bit i."""
    n = plan.qubits
    if version == 2:
        registers, readout = f"qreg q[{n}];\ncreg c[{n}];\n", "measure q[{0}] -> c[{0}];\n"
    else:
        registers, readout = f"qubit[{n}] q;\nbit[{n}] c;\n", "c[{0}] = measure q[{0}];\n"
    text = _GateText(plan.gate, version, synthesize)
    # A compiler turns sx into one pulse, where it may turn rx(pi/2) into two.
    pulse = text.standard("sx") if plan.settings.layers is not None else ""
    for_layers = "".join(text.definitions.values())
    if without_gate:
        body = f"// {GATE_GOES_HERE}\n"
    else:
        ops = exported_circuit(plan.gate, synthesize=synthesize).ops
        body = f"// {GATE_BEGINS}\n{text.statements(ops)}"
    return Syntax(
        preamble=_PREAMBLE[version] + for_layers,
        comment="//",
        definitions="".join(text.definitions.values()).removeprefix(for_layers),
        declarations=registers,
        listed=_listed,
        cliffords=between_z_turns(("rz(pi/2)", "rz(pi)", "rz(-pi/2)"), (pulse, "x")),
        statement="{} q[{}];\n",
        gate=f"barrier q;\n{body}barrier q;\n",
        fence="barrier q;\n",
        measurements="".join(readout.format(qubit) for qubit in range(n)),
    )


qasm2_syntax = partial(_syntax, 2)
qasm3_syntax = partial(_syntax, 3)


def cirq_syntax(plan: Plan, *, without_gate: bool, synthesize: bool) -> Syntax:
    """OpenQASM 2 with each barrier as a comment. Cirq reads none, and optimises nothing unasked."""
    syntax = _syntax(2, plan, without_gate=without_gate, synthesize=synthesize)
    if "opaque " in re.sub("//.*", "", syntax.definitions):
        raise OptionError(
            "The gate holds a delay or an opaque gate, which Cirq cannot read from OpenQASM.",
            "Export with --without-gate, or run the plan with CirqDevice.",
        )
    as_comments = partial(re.compile("^barrier ", re.MULTILINE).sub, "// barrier ")
    return replace(syntax, gate=as_comments(syntax.gate), fence=as_comments(syntax.fence))


def _listed(gates: GateList) -> str:
    return "".join([f"{name} q[{'], q['.join(map(str, qubits))}];\n" for name, qubits in gates])


def _call(name: str, params: Iterable[str], operands: Iterable[str]) -> str:
    angles = ", ".join(params)
    return f"{name}{f'({angles})' if angles else ''} {', '.join(operands)}"


def _signature(name: str, params: int, qubits: int) -> str:
    return _call(name, (f"p{k}" for k in range(params)), (f"q{k}" for k in range(qubits)))


def _identifier(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name[:100])


class _GateText:
    """Writes instructions, and collects the definitions that they need.

    A standard gate that the include file lacks is defined under its own name, so a reader that
    knows the name and one that follows the definition agree.
    """

    def __init__(self, gate: Gate, version: int, synthesize: bool) -> None:
        self.definitions: dict[str, str] = {}
        self._gate = gate
        self._version = version
        self._synthesize = synthesize
        self._opaque_names: dict[tuple[str, int, int], str] = {}
        run = gate.circuit.ops if gate.circuit else ()
        self._users_names = {_identifier(op.name) for op in run if op.is_opaque}

    def statements(self, ops: Iterable[Op]) -> str:
        return "".join(self._statement(op, [f"q[{qubit}]" for qubit in op.qubits]) for op in ops)

    def _statement(self, op: Op, operands: list[str]) -> str:
        if op.name == "barrier":
            return f"barrier {', '.join(operands)};\n" if operands else ""
        if op.is_directive:
            return "".join(f"{self._delay(op)} {operand};\n" for operand in operands)
        name = self._opaque(op) if op.is_opaque else self.standard(op.name, len(op.params))
        return _call(name, map(real, op.params), operands) + ";\n"

    def _delay(self, op: Op) -> str:
        in_samples = op.name == "delay:dt"
        if self._version == 3:
            length = f"{round(op.params[0])}dt" if in_samples else f"{op.params[0] * 1e9:.12g}ns"
            return f"delay[{length}]"
        if not in_samples:
            raise OptionError(
                "The gate holds a delay in seconds, which OpenQASM 2 cannot express.",
                "Export as qasm3, or give the delay in device samples (dt).",
            )
        self.definitions["delay"] = "opaque delay(p0) q0;\n"
        return f"delay({round(op.params[0])})"

    def standard(self, name: str, angles: int = 0) -> str:
        """What to call a named gate by. It is defined if it has to be."""
        if name == "u":
            return "U"
        if name in INCLUDED[self._version]:
            return name
        # A user's opaque gate keeps its name, by which their device knows it.
        written = f"ideal_{name}" if name in DEFINITIONS and name in self._users_names else name
        if written not in self.definitions:
            steps = steps_of(name, [Parameter(f"p{k}") for k in range(angles)])
            calls = [
                _call(self.standard(step, len(params)), map(str, params), (f"q{k}" for k in places))
                for step, places, params in steps
            ]
            width = 1 + max(k for _, places, _ in steps for k in places)
            signature = _signature(written, angles, width)
            self.definitions[written] = f"gate {signature} {{ {'; '.join(calls)}; }}\n"
        return written

    def _opaque(self, op: Op) -> str:
        key = (op.name, len(op.params), len(op.qubits))
        if key not in self._opaque_names:
            name = self._opaque_names[key] = self._free_name(op.name)
            signature = _signature(name, *key[1:])
            text = f"opaque {signature};\n" if self._version == 2 else self._ideal(op, signature)
            if name != op.name:
                text = f"// {name} stands for {quoted(op.name)}\n{text}"
            self.definitions[name] = text
        return self._opaque_names[key]

    def _free_name(self, wanted: str) -> str:
        """An identifier that no reader takes for a keyword or for a gate that it knows."""
        name = _identifier(wanted)
        is_taken = name in standard_gates() or _RESERVED.fullmatch(name)
        if is_taken or not re.match("[a-z]", name):
            name = f"opaque_{name}"
        while name in self._opaque_names.values():
            name += "_"
        return name

    def _ideal(self, op: Op, signature: str) -> str:
        """OpenQASM 3 has no `opaque`: a gate has a body, which a device's `defcal` overrides."""
        run = self._gate.circuit.ops if self._gate.circuit else ()
        if sum(not other.is_directive for other in run) > 1 or len(op.qubits) < self._gate.qubits:
            raise OptionError(
                f"OpenQASM 3 needs a definition of the opaque gate {op.name!r}, and one is known "
                "only if that gate is the whole implementation.",
                "Export as qasm2, or with --without-gate and insert the gate yourself.",
            )
        ideal = exported_circuit(Gate(self._gate.target), synthesize=self._synthesize)
        body = "".join(
            "  " + self._statement(step, [f"q{op.qubits.index(qubit)}" for qubit in step.qubits])
            for step in ideal.ops
            if not step.is_directive
        )
        note = "// The body is the ideal gate. The device must run its own calibration (defcal)."
        return f"{note}\ngate {signature} {{\n{body}}}\n"
