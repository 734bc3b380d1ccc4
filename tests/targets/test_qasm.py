import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from gatefid.errors import DataError, LimitError, TargetError
from gatefid.targets.load import load_gate, load_target

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def same(target, expected):
    if isinstance(expected, str):
        return Operator(target.matrix).equiv(load_target(expected).matrix)
    return Operator(target.matrix).equiv(Operator(expected).reverse_qargs())


@pytest.mark.parametrize(
    "name", ["iswap_n2", "qaoa_n6", "qft_n4", "toffoli_n3", "vqe_n4", "wstate_n3"]
)
def test_qasmbench_agrees_with_qiskit(outside_data, name):
    path = outside_data / "qasmbench" / f"{name}.qasm"
    circuit = QuantumCircuit.from_qasm_file(path).remove_final_measurements(inplace=False)
    target = load_target(path)
    assert target.name == path.name
    assert same(target, circuit)


def test_qasmbench_wide_and_refused(outside_data):
    folder = outside_data / "qasmbench"
    assert len(load_target(folder / "ghz_n127.qasm").tableau) == 127
    assert load_target(folder / "qft_n18.qasm").tableau is None
    with pytest.raises(TargetError, match=r"ipea_n2.*measurement midway.*reset"):
        load_target(folder / "ipea_n2.qasm")
    with pytest.raises(TargetError, match="line 225: 'q' is not defined"):
        load_target(folder / "vqe_uccsd_n4.qasm")


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("seed", range(3))
def test_what_qiskit_writes(dumps, seed):
    circuit = random_circuit(4, 8, seed=seed)
    assert same(load_target(dumps(circuit)), circuit)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("start", [TWO + "qreg q[2];", THREE + "qubit[2] q;"])
def test_marks_and_line_ends(tmp_path, encoding, end, start):
    text = f"// é\n{start}\n// OPENQASM 3; qreg r[99999];\ncx q[0], q[1];\n".replace("\n", end)
    (tmp_path / "gate.txt").write_bytes(text.encode(encoding))
    assert same(load_target(tmp_path / "gate.txt"), "cx")


@pytest.mark.parametrize("name", ["swap", "iswap", "ecr", "cs", "rzz(0.3)", "cp(0.3)"])
def test_usual_gates_need_no_definition(name):
    target = load_target(f"{TWO}qreg r[2]; creg p[1]; {name} r[0], r[1];")
    assert same(target, name.replace("(", ":").rstrip(")"))


def test_a_files_own_definition_wins(tmp_path):
    own = "gate swap a, b { cz a, b; }\n"
    assert same(load_target(f"{TWO}{own}qreg q[2]; swap q[0], q[1];"), "cz")
    assert same(load_target("OPENQASM 2.0; gate h a { U(pi,0,pi) a; } qreg q[1]; h q;"), "x")
    assert same(load_target("OPENQASM 3; gate h a { U(pi,0,pi) a; } qubit q; h q;"), "x")
    (tmp_path / "own.inc").write_text(own)
    (tmp_path / "g.qasm").write_text(f'{TWO}include "own.inc"; qreg q[2]; swap q[0], q[1];')
    assert same(load_target(tmp_path / "g.qasm"), "cz")


def test_registers_join_and_idle_qubits_stay():
    target = load_target(
        f"{TWO}qreg a[1]; qreg b[2]; creg c[2]; x b[0]; measure b -> c; barrier a, b; z a;"
    )
    assert np.allclose(target.matrix, np.kron(np.diag([1, -1]), np.eye(4)[[2, 3, 0, 1]]))


def test_physical_qubits_are_numbered_from_zero():
    target = load_target(f"{THREE}bit[1] c; cx $5, $1000000000; c[0] = measure $5;")
    assert same(target, "cx")
    assert ["numbered from 0" in note for note in target.warnings] == [True, False]
    assert "$5, $1000000000" in target.warnings[0]


def test_a_division_of_integers_is_pointed_out():
    assert "1 / 2" in load_target(f"{THREE}qubit q; rx(1/2*pi) q;").warnings[0]
    assert load_target(f"{THREE}qubit q; rx(3*pi/4 + 1.0/2 + 4/2) q;").warnings == ()


def test_a_long_idle_is_one_gate():
    assert len(load_target(f"{TWO}qreg q[1]; u0(1000000000) q;").form.ops) == 1


def test_modifiers_and_loops():
    assert same(load_target(f"{THREE}qubit[2] q; ctrl @ inv @ sdg q[0], q[1];"), "cs")
    assert same(load_target(f"{THREE}qubit q; pow(2) @ t q;"), "s")
    assert same(load_target(f"{THREE}qubit q; for int k in [1:3] {{ rz(k*0.1) q; }}"), "rz:0.6")
    text = f"{THREE}gate g a {{ gphase(pi/2); }} qubit[2] q; ctrl @ g q[0], q[1];"
    assert Operator(load_target(text).matrix).equiv(np.diag([1, 1, 1j, 1j]))


def test_an_opaque_gate_is_an_implementation_only():
    text = f"{TWO}opaque swap a, b; opaque delay(t) a; qreg q[2]; swap q[1], q[0]; delay(8) q[0];"
    ops = load_gate("swap", text).implementation.ops
    assert [(op.name, op.qubits, op.is_opaque) for op in ops] == [
        ("swap", (1, 0), True),
        ("delay:dt", (0,), False),
    ]
    with pytest.raises(TargetError, match="opaque"):
        load_target(text)


BRAKET = "OPENQASM 3.0;\nbit[2] b;\n"
QUANTINUUM = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg r[2];\n'


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (BRAKET + "qubit[2] q; cnot q[0], q[1]; b[0] = measure q[0];", "cx"),
        (BRAKET + "#pragma braket verbatim\nbox{\ncnot $4, $5;\n}\nb[0] = measure $5;", "cx"),
        (BRAKET + "ms(0.1, 0.2, 0.3) $0, $1;\n#pragma braket result probability", "ms:.1:.2:.3"),
        (BRAKET + "qubit[2] q; gate g(t) a, c { xy(2*t) a, c; } g(0.2) q[0], q[1];", "xy:0.4"),
        (BRAKET + "qubit q; gate g(t) a { gpi2(2*t) a; } g(0.2) q;", "gpi2:0.4"),
        (BRAKET + "qubit[2] q; ctrl @ gpi(pi/2) q[0], q[1];", "cy"),
        (BRAKET + "qubit q; gate v a { U(pi, 0, pi) a; } v q;", "x"),
        (BRAKET + "qubit q;\n#pragma braket unitary([[1.0, 0], [0, -1.0im]]) q\nx q; x q;", "sdg"),
        (THREE + "qubit[1] q; sxdg q[0]; // #pragma braket noise bit_flip(0.1) q[0]", "sxdg"),
        (QUANTINUUM + "RZZ(0.25*pi) r[0],r[1];", "rzz:pi/4"),
        (QUANTINUUM + "ZZ() r[0],r[1]; rzz(0.5*pi) r[0],r[1];", "rzz:pi"),
        (QUANTINUUM + "Rxxyyzz(0.3, 0.3, 0) r[0],r[1];", "fsim:0.3:0"),
    ],
)
def test_other_dialects(text, name):
    assert same(load_target(text), name)


def test_a_native_gate_stays_one_instruction():
    text = BRAKET + "gpi2(0.1) $1; prx(0.1, 0.2) $0; zz(0.3) $1, $0; ecr $0, $1;"
    assert [op.name for op in load_target(text).form.ops] == ["gpi2", "r", "rzz", "ecr"]


def test_what_cirq_writes():
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        [cirq.X(a) ** -0.5, cirq.X(b) ** 0.5, cirq.H(c) ** 0.3, cirq.I(a), cirq.S(b) ** -1],
        [cirq.ISWAP(c, a), cirq.FSimGate(0.3, 0.2)(a, b), cirq.CSWAP(b, a, c), cirq.CCZ(a, b, c)],
        [cirq.PhasedXPowGate(phase_exponent=0.2, exponent=t)(a) for t in (0.5, 0.3)],
        cirq.measure(a, c, key="m"),
    )
    for version in ("2.0", "3.0"):
        target = load_target(circuit.to_qasm(version=version))
        assert Operator(target.matrix).equiv(circuit.unitary())


def nested(levels, calls):
    return "gate g0 a { x a; }\n" + "".join(
        f"gate g{k + 1} a {{ {f'g{k} a; ' * calls}}}\n" for k in range(levels)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO + "qreg q[1]; creg c[1]; measure q -> c; x q;", "measurement.*midway"),
        (TWO + "qreg q[1]; h q; reset q;", "reset"),
        (TWO + "qreg q[1]; creg c[1]; if (c == 1) x q;", "condition"),
        (TWO + "qreg q[1];\nfoo q;", "line 4.*foo"),
        (TWO + "qreg q[1]; rx(1e999) q;", "finite"),
        (TWO + "gate g(t) a { rx(1/t) a; } qreg q[1]; g(0) q;", "by zero"),
        (TWO, "no qubits"),
        (BRAKET + "x $0;\n#pragma braket noise bit_flip(0.1) $0", "noise"),
        (BRAKET + "x $0;\n#pragma braket unitary([[1, 0], [0, a]]) $0", "cannot be read"),
        (BRAKET + "x $0;\n#pragma braket unitary([[1, 0], [0, 2]]) $0", "not unitary"),
        (THREE + "qubit q; gpi(0.25) q;", "gpi"),
        (QUANTINUUM + "RZZ(1, 2) r[0], r[1];", "line 4: 'RZZ' takes 1"),
        (QUANTINUUM + "Rxxyyzz r[0], r[1];", "without any"),
        (TWO + "qreg q[1]; rx q;", "without any|takes 1"),
        ("OPENQASM 2.0; qreg q[1]; h q;", "qelib1"),
        (THREE + "input float theta; qubit q; rx(theta) q;", "unbound parameters: theta"),
        (THREE + "qubit q; bit c; c = measure q; if (c) x q;", "condition"),
        (THREE + "qubit q;\nx q\nh q;", "line 5"),
        (THREE + "qubit q;\nfoo q;", "line 4.*foo"),
        (THREE + "qubit[2] q; x q[2];", "cannot be loaded"),
        (THREE + "qubit[2] q; cx q[0], q[0];", "cannot be loaded"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(TargetError, match=words):
        load_target(text)


@pytest.mark.parametrize(
    "text",
    [
        TWO + "qreg q[1000000000];",
        TWO + "qreg q // note\n [5000];",
        TWO + "qreg q[1]; creg c[1000000000];",
        TWO + f"qreg q[1]; x q[{10**30}];",
        TWO + "qreg q[4000];" + "h q;" * 1000,
        TWO + nested(60, 2) + "qreg q[1]; g60 q;",
        TWO + nested(1200, 1) + "qreg q[1]; g1200 q;",
        THREE + "qubit[2 * 500000000] q;",
        THREE + "qubit q; bit[1000000000] c;",
        THREE + nested(40, 2) + "qubit q; g40 q;",
        THREE + "qubit q; for int k in [0:100000000000000000000000] { x q; }",
        THREE + "qubit q; for int j in [0:9999] { for int k in [0:9999] { } }",
    ],
    ids=range(12),
)
def test_sizes_past_the_limits(text):
    with pytest.raises(LimitError):
        load_target(text)


def test_bad_files(tmp_path):
    (tmp_path / "empty.qasm").touch()
    (tmp_path / "loop.qasm").write_text(f'{TWO}include "loop.qasm";')
    (tmp_path / "lost.qasm").write_text(f'{TWO}include "lost.inc";')
    with pytest.raises(TargetError, match=r"empty\.qasm.*not an OpenQASM"):
        load_target(tmp_path / "empty.qasm")
    with pytest.raises(TargetError, match="includes itself"):
        load_target(tmp_path / "loop.qasm")
    with pytest.raises(DataError, match=r"lost\.inc does not exist"):
        load_target(tmp_path / "lost.qasm")
