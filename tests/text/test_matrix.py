import io

import numpy as np
import openpyxl
import pytest
from scipy.stats import unitary_group

from gatefid.errors import DataError, LimitError
from gatefid.text.matrix import read_matrix

MATRIX = np.array([[0.5 + 0.25j, -1j], [-0.75, 1.5 - 2j]])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "gate.txt"
        path.write_bytes(text.encode(encoding))
        return read_matrix(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "0.5+0.25j -1j\n-0.75 1.5-2j",
        "0.5+0.25i,-i\r\n-0.75,1.5-2i\r\n",
        "0.5 + 0.25i, - i,\n-0.75, 1.5 - 2i,\n",
        "0,5+0,25i;-i\n-0,75;1,5-2i\n",
        "sep=;\nMy gate;\n;\n0,5+0,25i;-i;\n;\n-0,75;1,5-2i;\n",
        ";0,5+0,25i;-i\n;-0,75;1,5-2i\n",
        "0,5+0,25i\t-i\n-0,75\t1,5 -2i\n",
        "0,5+0,25i -i\n-0,75 1,5-2i\n",
        '"0,5+0,25i","-i"\n"-0,75","1,5-2i"\n',
        "(0.5,0.25) (0,-1)\n(-0.75,0) (1.5,-2)\n",
        "(0.5, 0.25), (0, -1)\n(-0.75, 0), (1.5, -2)\n",
        "(0.5 + 0.25j) (-1j)\n(-0.75+0j) (1.5+-2j)\n",
        "0.5+0.25J \u2212J\n\u22120.75\xa01.5\u20132J\n",
        "U = [0.5+0.25i -1i; -0.75 1.5-2i];",
        "U = [\n0.5+0.25i, -1i; % first row\n-0.75, 1.5-2i\n];",
        "0.5+0.25i -1i; -0.75 1.5-2i",
        "0.5+0.25i -1i;\n-0.75 1.5-2i;\n",
        "U =\n\n   0.5000 + 0.2500i   0.0000 - 1.0000i\n  -0.7500 + 0.0000i   1.5000 - 2.0000i\n",
        "{{0.5 + 0.25 I, -I}, {-7.5*^-1, 1.5` - 2.*I}}",
        "Out[3]= {{0.5 + 0.25 I, 0. - 1. I},\n {-0.75, 1.5 - 2 I}} (* a gate *)",
        "2×2 Matrix{ComplexF64}:\n 0.5+0.25im 0.0-1.0im\n -0.75+0.0im 1.5-2.0im\n",
        "U = np.array([[0.5+0.25j, -1j],\n  [-0.75, 1.5-2j]], dtype=np.complex128)",
        "[0.5+0.25j, -1j]\n[-0.75, 1.5-2j]\n",
        "2 qubit gate, run 7\n# from the solver\n\n0.25i+0.5 -i # top\n-.75 1.5-i*2\n",
        "sqrt(X) gate [measured]\nc0,c1\n5e-1+2.5E-1i,-i\n-0.75,1.5-2i\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(read, text):
    assert np.array_equal(read(text), MATRIX)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert np.array_equal(read("Größe\n0.5+0.25i –i\n–0.75 1.5–2i", encoding), MATRIX)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 -i\ni 0", [[0, -1j], [1j, 0]]),
        ("1 -1i\n1 +1i", [[1, -1j], [1, 1j]]),
        ("(1) (0)\n(0) (１)", [[1, 0], [0, 1]]),
        ("1,0\n0,1", [[1, 0], [0, 1]]),
        ("1,0 0,0\n0,0 -1,0", [[1, 0], [0, -1]]),
        ("1,\t0\n0,\t1", [[1, 0], [0, 1]]),
        ("0.5 +0.5i 0\n0 1", [[0.5 + 0.5j, 0], [0, 1]]),
        ("1 0\n0 1\n\n0 2\n0 0", [[1, 0], [0, 1], [0, 2], [0, 0]]),
    ],
)
def test_signs_and_commas_between_entries(read, text, expected):
    assert np.array_equal(read(text), expected)


@pytest.mark.parametrize("write", [str, repr, lambda matrix: str(matrix.tolist())])
@pytest.mark.parametrize(
    "matrix",
    [
        unitary_group.rvs(8, random_state=1),
        np.array([[0, -1j], [1j, 0]]),
        np.diag([1, 1j, 0.5 - 0.5j, np.exp(0.3j)]),
        np.array([[1, 1e-17j], [-1e-9, -1j]]),
        np.array([[1.0, 1.0], [1.0, -1.0]]) / np.sqrt(2),
    ],
)
def test_what_numpy_prints(read, write, matrix):
    assert np.allclose(read(write(matrix)), matrix, atol=1e-8, rtol=0)


def test_what_qiskit_prints(read):
    from qiskit.quantum_info import Operator

    assert np.array_equal(read(repr(Operator(MATRIX))), MATRIX)


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
def test_savetxt(read, delimiter):
    matrix, stream = unitary_group.rvs(4, random_state=2), io.StringIO()
    np.savetxt(stream, matrix, delimiter=delimiter, header="a gate")
    assert np.array_equal(read(stream.getvalue()), matrix)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["My gate"], [], [None, "0.5+0.25i", "-i"], [None, -0.75, "1,5-2i"]]:
        book.active.append(row)
    book.create_sheet("Notes").append(["taken on Monday"])
    book.save(tmp_path / "gate.xlsx")
    assert np.array_equal(read_matrix(tmp_path / "gate.xlsx"), MATRIX)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no matrix"),
        ("just words\n", "holds no matrix"),
        ("1 0\n0 1 0", "line 2: the row has 3 entries"),
        ("1,0\n0,1,0", "line 2: the row has 3 entries"),
        ("1 O\n0 1", "line 1: 'O' is not a number"),
        ("n/a,0\n0,1", "line 1: .* one row short"),
        ("1,0\n0,(1)", "line 2: .* minus sign"),
        ("1 0\n0 one", "line 2: 'one' is not a number"),
        ("1,0\n#NAME?,0", "line 2: '#NAME.' is not a number"),
        ("1 0\n0 nan", "line 2: 'nan' is not finite"),
        ("1,,0\n0,1,0", "line 1: an entry is empty"),
        ("1/sqrt(2) 1/sqrt(2)\n1 0", "line 1: .* expression"),
        ("{{1/Sqrt[2], 0}, {0, 1}}", "expression"),
        ("1.0e-03 *\n1 0\n0 1", "line 1: .* factor"),
        ("[[1, 1], [1, -1]] / 2", "'/ 2' stands outside"),
        ("[[1, 0], [0, 1]].T", "'.T' stands outside"),
        ("[1 0; 0 1i]'", "stands outside"),
        ("[[1, 0],\n [0, 1", "line 2: the brackets"),
        ("[[[1, 0], [0, 1]]]", "brackets"),
        (str(np.eye(64)), "abridged"),
        ("U =\n Columns 1 through 2\n1 0\n0 1\n Columns 3 through 4\n1 0\n0 1", "wrapped"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(DataError, match=cause):
        read(text)


def test_too_wide(read):
    with pytest.raises(LimitError, match="8,192 entries"):
        read("0 " * 8192)
