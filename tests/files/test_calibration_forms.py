"""Every form of a calibration gives the same rates, or the same matrix the right way round."""

import json

import numpy as np
import pytest

from gatefid.errors import DataError
from gatefid.experiment.calibration import Calibration
from gatefid.files.calibration_file import load_calibration

pd = pytest.importorskip("pandas")

UP, DOWN = [0.01, 0.02], [0.07, 0.05]
EACH = [np.array([[1 - p, q], [p, 1 - q]]) for p, q in zip(UP, DOWN, strict=True)]
MATRIX = np.kron(*EACH)
COUNTS = np.rint(MATRIX * 10_000).astype(int)
STATES = ["00", "01", "10", "11"]
HEAD = "qubit,read1_given0,read0_given1"
BY_COLUMN = {"read1_given0": UP, "read0_given1": DOWN}
BY_STATE = {
    state: dict(zip(STATES, COUNTS[:, k].tolist(), strict=True)) for k, state in enumerate(STATES)
}


@pytest.fixture
def load(tmp_path):
    def load(source, qubits=2, **options):
        if isinstance(source, str):
            (tmp_path / "file").write_text(source)
            source = tmp_path / "file"
        return load_calibration(source, qubits, **options)

    return load


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def labelled(corner, matrix):
    return lines([[corner, *STATES], *([s, *row] for s, row in zip(STATES, matrix, strict=True))])


def assert_rates(calibration):
    assert calibration.read1_given0 == pytest.approx(UP)
    assert calibration.read0_given1 == pytest.approx(DOWN)


@pytest.mark.parametrize(
    "source",
    [
        "qubit,F0,F1\n1,0.98,0.95\n0,0.99,0.93\n",
        "qubit,P(0|0) %,P(1|1) %\n0,99,93\n1,98,95\n",
        Calibration(UP, DOWN),
        BY_COLUMN,
        json.dumps(BY_COLUMN),
        {"F0": np.array([0.99, 0.98]), "F1": (0.93, 0.95)},
        {"q1": {"F0": 0.98, "F1": 0.95}, "q0": {"F0": 0.99, "F1": 0.93}},
        {1: (0.02, 0.05), 0: (0.01, 0.07)},
        [{"p(1|0)": p, "p(0|1)": q} for p, q in zip(UP, DOWN, strict=True)],
        pd.DataFrame({"qubit": [0, 1], **BY_COLUMN}),
        pd.DataFrame(BY_COLUMN),
        pd.DataFrame(BY_COLUMN).to_dict(),
        EACH,
        [EACH[0].T, EACH[1].T],
    ],
)
def test_rates(load, source):
    calibration = load(source)
    assert_rates(calibration)
    assert (calibration.shots, calibration.confusion, calibration.warnings) == (None, None, ())


def test_a_square_of_rates_says_how_it_was_read(load):
    calibration = load(np.transpose([UP, DOWN]))
    assert_rates(calibration)
    assert "Each row" in calibration.warnings[0]


@pytest.mark.parametrize(
    "source", [Calibration(0.01, 0.03, 500), {"F0": 0.99, "F1": 0.97, "shots": 500}]
)
def test_one_number_serves_all_qubits(load, source):
    calibration = load(source, 3)
    assert (calibration.read0_given1.tolist(), calibration.shots.tolist()) == (
        [0.03] * 3,
        [500] * 3,
    )


@pytest.mark.parametrize(
    ("source", "shots"),
    [
        (MATRIX, None),
        (MATRIX.T.tolist(), None),
        (100 * MATRIX, None),
        (COUNTS.T, 10_000),
        (lines(MATRIX), None),
        (lines([STATES, *MATRIX.T]), None),
        (str(MATRIX), None),
        (json.dumps(MATRIX.tolist()), None),
        (labelled("prepared", COUNTS.T), 10_000),
        (labelled("measured", MATRIX), None),
        (labelled("", MATRIX.T), None),
        (pd.DataFrame(MATRIX), None),
        (BY_STATE, 10_000),
        (
            "prepared,outcome,count\n"
            + lines([s, o, n] for s, row in BY_STATE.items() for o, n in row.items()),
            10_000,
        ),
        ({"confusion": MATRIX.T, "shots": 500}, 500),
        (Calibration(confusion=MATRIX.tolist(), shots=500), 500),
        (Calibration(confusion=COUNTS.T), 10_000),
    ],
)
def test_confusion_matrices(load, source, shots):
    calibration = load(source)
    assert_rates(calibration)
    assert calibration.confusion == pytest.approx(MATRIX)
    assert np.all(calibration.confusion_shots == shots)
    assert calibration.warnings == ()


def test_a_matrix_in_qiskit_order_and_in_a_numpy_file(load, tmp_path):
    np.save(tmp_path / "matrix.npy", np.kron(EACH[1], EACH[0]))
    assert load(tmp_path / "matrix.npy", bit_order="little").confusion == pytest.approx(MATRIX)


def test_a_rounded_matrix_is_oriented_and_normalised(load):
    confusion = load(MATRIX.T.round(3)).confusion
    assert confusion == pytest.approx(MATRIX, abs=1e-3)
    assert confusion.sum(axis=0) == pytest.approx(1)


def test_where_the_sums_do_not_tell_only_a_label_does(load):
    shifting = 0.9 * np.eye(4) + 0.1 * np.roll(np.eye(4), 1, axis=0)
    with pytest.raises(DataError, match="whether its rows or its columns"):
        load(shifting)
    for source in (labelled("prepared", shifting.T), Calibration(confusion=shifting)):
        assert load(source).confusion == pytest.approx(shifting)


@pytest.mark.parametrize(("word", "kind"), [("yes", True), ("FALSE", False), ("", None)])
def test_the_two_kinds_of_rate(load, word, kind):
    text = f"{HEAD},prep_error,includes_prep\n0,0.02,0.04,0.01,{word}\n"
    assert load(text, 1).includes_prep is kind
    assert load({**BY_COLUMN, "includes_prep": kind}).includes_prep is kind


def test_no_number_is_passed_over(load):
    assert load(f"{HEAD},N\n0,0.01,0.03,300\n", 1).shots.tolist() == [300]
    assert load(f"{HEAD},shots_0,shots_1\n0,0,0,30,70\n", 1).shots.tolist() == [[30], [70]]
    (note,) = load(f"{HEAD},samples,T1,who\n0,0.01,0.03,300,5.5,Ann\n", 1).warnings
    assert "'samples', 'T1' was ignored" in note
    assert "`shots`" in note
    assert "'reps'" in load({**BY_COLUMN, "reps": 300}).warnings[0]
    assert "'reps'" in load({"confusion": MATRIX, "reps": 300}).warnings[0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.linalg.inv(MATRIX), "not its inverse"),
        (0.9 * MATRIX, "do not add up to 1"),
        (labelled("prepared", MATRIX), "not swapped"),
        (lines(EACH[0]), "neither a confusion matrix nor error rates of the 2-qubit"),
        ([[0.99, 0.93], [0.98, 0.95]], "Name readout fidelities F0 and F1"),
        (labelled("prepared", COUNTS.T).replace(",10,", ",1O,", 1), "only 3 of the 4 states"),
        (lines(MATRIX) + "0.1,n/a\n", "line 5"),
        ("prepared,00,01,10,11\n00,9,1,0,0\n11,0,0,1,9\n", "rows for 2 of the"),
        (f"{HEAD},includes_prep\n0,0,0,yes\n1,0,0,no\n", "differs from row to row"),
        (f"{HEAD},includes_prep\n0,0,0,maybe\n1,0,0,no\n", "neither yes nor no"),
        ({"read1_given0": UP, "read0_given1": [0.1]}, "differ in length"),
        ({"readout": 0.02}, "name no readout errors"),
        (Calibration(confusion=EACH[0]), "2 rows does not fit"),
        (Calibration(DOWN, UP, confusion=MATRIX), "not those of its confusion matrix"),
        (None, "NoneType"),
        ([], "name no readout errors"),
    ],
)
def test_refusals(load, source, cause):
    with pytest.raises(DataError, match=cause):
        load(source)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"read1_given0": "low", "read0_given1": 0.1}, {"confusion": COUNTS, "shots": 7}],
)
def test_a_calibration_that_cannot_be_built(arguments):
    with pytest.raises(DataError):
        Calibration(**arguments)


def test_a_labelled_matrix_takes_its_shots_from_a_column_that_fits_it(tmp_path):
    def loaded(*rows):
        (tmp_path / "matrix.csv").write_text("\n".join(["prepared,0,1,shots", *rows, ""]))
        return load_calibration(tmp_path / "matrix.csv", 1)

    chances = loaded("1,0.05,0.95,400", "0,0.98,0.02,1000")
    assert chances.confusion_shots.tolist() == [1000, 400]
    assert np.allclose([chances.read1_given0, chances.read0_given1], [[0.02], [0.05]])
    with pytest.raises(DataError, match="does not fit the matrix"):
        loaded("0,980,20,1000", "1,20,380,1000")
