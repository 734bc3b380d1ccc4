"""The manual: its blocks print what it shows, and its links and tables are true."""

import re

import pytest

import gatefid
from gatefid.cli.main import app
from gatefid.files.calibration_file import load_calibration
from manual.blocks import PAGES, ROOT, blocks_of, run_page
from manual.outputs import shown_again, stale_rows
from manual.refresh import main, refresh


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    """Without blocks of code and equations."""
    return re.sub(r"^```.*?^```|\$\$.*?\$\$|\$[^$\n]+\$", "", read(page), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks_of(read(page))], ids=lambda page: page.name
)
def test_the_blocks_of_a_page_print_what_it_shows(page, tmp_path):
    stale = []
    for block, printed in run_page(page, tmp_path):
        if block.shown and (rows := stale_rows(read(page)[block.shown], printed)):
            stale += [f"The block at line {block.line}:", *rows]
    remedy = f"If that is right, run: python -m manual.refresh {page.relative_to(ROOT)}"
    assert not stale, "\n".join([*stale, remedy])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose(page)):
        linked = page.parent / link if link else page
        assert linked.exists(), link
        assert not anchor or anchor in anchors(linked), f"{link}#{anchor}"


def test_every_command_and_every_key_of_a_result_is_described():
    overview = read(ROOT / "docs" / "api.md")
    commands = [f"gatefid {each.callback.__name__}" for each in app.registered_commands]
    assert [name for name in commands if f"`{name}`" not in overview] == []
    result = gatefid.estimate("x", gatefid.devices.Simulator(), shots=100, seed=1)
    described = re.findall(r"(?<=`)\w+(?=`)|\w+(?=:)", overview + gatefid.Result.__doc__)
    assert set(result.to_dict()) - set(described) == set()


def test_the_tables_on_the_page_about_files_are_read_as_it_says(tmp_path):
    paths = []
    for table in re.findall(r"```csv\n(.*?)```", read(ROOT / "docs" / "files.md"), re.S):
        paths.append(tmp_path / f"{len(paths)}.csv")
        paths[-1].write_text(table)
    planned, long, wide, rates, confusion = paths
    for path in (long, wide):
        assert list(gatefid.load_counts(path)) == [(0, "01", 980), (0, "11", 20)]
    counts = gatefid.load_counts(planned)
    assert (counts.shots, counts.passes) == (1502, 2)
    assert load_calibration(rates, 2).read0_given1.tolist() == [0.081, 0.062]
    assert load_calibration(confusion, 2).confusion[0, 1] == pytest.approx(60 / 2000)


@pytest.mark.parametrize("command", ["gatefid plan nothing-of-the-kind", "true && false"])
def test_a_failing_command_fails_its_page(command, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```sh\n{command}\n```\n")
    with pytest.raises(RuntimeError, match=command):
        run_page(page, tmp_path)


def test_refreshing_rewrites_outputs_and_nothing_else(tmp_path):
    text = "```python\nx = 6\n```\n\n```python\nprint(7 * x)\n```\n\n"
    text += "```text\n{}\n```\n\n```text\nno output\n```\n"
    page = tmp_path / "page.md"
    page.write_text(text.format(41))
    refresh(page)
    assert page.read_text() == text.format(42)


@pytest.mark.parametrize(
    ("argument", "status", "said"), [("--help", 0, "usage:"), ("no-page.md", 2, "is not a file")]
)
def test_refreshing_explains_itself(argument, status, said, capsys):
    with pytest.raises(SystemExit) as stop:
        main([argument])
    assert stop.value.code == status
    assert said in "".join(capsys.readouterr())


def test_an_output_that_was_cut_keeps_its_rows():
    shown = "cz\n  Kept  1\n  ...\n  Last  2\n"
    printed = "cz\n  Kept  3\n        4\n  Other  5\n  More  6\n  Last  7\nWarning: 8\n"
    assert shown_again(shown, printed) == "cz\n  Kept  3\n        4\n  ...\n  Last  7\n  ...\n"


OUTPUT = """\
cz on 2 qubits
  Average fidelity      0.99831
  Certified interval    [0.99790, 0.99850] at 95% confidence
  Leakage               0.20e-3 in [0.11e-3, 1.05e-3]
  Z phases to apply     in radians: -0.0703 on qubit 1
  Measured on           fake_manila (qubits 0, 1), 2026-01-31
  Cost                  157,455 shots on 2,866 circuits in 6 rounds, with 34,491,369 gate
                        applications
  relaxation  0.79e-3 +- 0.02e-3    20%
  T1 during the gate    61 +- 2 us
Warning: The half-width is wider than was asked.
"""


@pytest.mark.parametrize(
    ("was", "now"),
    [
        ("0.99831", "0.99815"),
        ("0.20e-3 in [0.11e-3, 1.05e-3]", "2.1e-4 in [1.1e-4, 1.35e-3]"),
        ("2026-01-31", "2027-12-01"),
        ("2026-01-31", "2026-01-31 to 2026-02-01"),
        ("157,455 shots on 2,866 circuits in 6", "105,417 shots on 1,910 circuits in 4"),
        ("gate\n" + 24 * " ", "gate "),
        ("0.02e-3    20%", "0.03e-3   22%"),
        ("-0.0703", "-0.0867"),
        ("61 +- 2", "58.5 +- 3"),
    ],
)
def test_what_another_processor_or_day_prints_is_not_stale(was, now):
    assert was in OUTPUT
    assert stale_rows(OUTPUT, OUTPUT.replace(was, now)) == []


@pytest.mark.parametrize(
    ("was", "now"),
    [
        ("0.99831", "0.99760"),
        ("0.99831", "nan"),
        ("0.99790", "0.99700"),
        ("95%", "99%"),
        ("2 qubits", "3 qubits"),
        ("qubits 0, 1", "qubits 1, 0"),
        ("0.20e-3", "0.20e-2"),
        ("157,455", "57,455"),
        ("6 rounds", "2 rounds"),
        ("0.79e-3", "-0.79e-3"),
        ("-0.0703", "+0.0703"),
        ("20%", "30%"),
        ("61 +-", "40 +-"),
        ("Average fidelity", "Mean fidelity"),
        ("wider", "narrower"),
        ("  Leakage", "  Passes                4\n  Leakage"),
        ("  Average fidelity      0.99831\n", ""),
        ("  Average fidelity      0.99831\n", 2 * "  Average fidelity      0.99831\n"),
        (OUTPUT, ""),
    ],
    ids=lambda text: text[:20],
)
def test_a_changed_number_or_row_is_stale(was, now):
    assert stale_rows(OUTPUT, OUTPUT.replace(was, now))


def test_of_an_output_that_was_cut_only_the_rows_shown_are_compared():
    shown = "cz\n  Error  0.010\n  ...\n"
    assert stale_rows(shown, "cz\n  Error  0.011\n  Any  1\n  Other  2\n") == []
    assert stale_rows(shown, "cz\n  Error  0.020\n  Any  1\n") == ["- Error 0.010", "+ Error 0.020"]
    assert stale_rows(shown, "cz\n  Any  1\n") == ["- Error 0.010"]


def test_a_warning_is_compared_however_it_is_wrapped():
    printed = "Warning: " + 30 * "word " + "0.51.\n"
    assert stale_rows("Warning: word\n" + 29 * "word " + "0.5.\n", printed) == []
