import ast
import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from qiskit import QuantumCircuit

import gatefid
from gatefid.devices import Simulator

SECTIONS = [
    "Convergence with shots",
    "Fidelity by input",
    "Measured against ideal",
    "Warnings and assumptions",
    "To reproduce",
]
HOSTILE = r"""<script>alert("$\x$ &amp; {{ 7 * 7 }} F_av --flag")</script>"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.words = [], [], []
        self.feed(source)
        self.text = re.sub(r"\s+", " ", "".join(self.words))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


def written(result, folder):
    path = folder / "report.html"
    result.report(path)
    assert path.stat().st_size < 1_000_000
    source = path.read_text(encoding="utf-8")
    page = Page(source)
    assert not {"script", "iframe", "object"} & set(page.tags)
    assert not re.search(r"url\(|@import|https?:", source)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    for link in page.links:
        if link.startswith("data:image/svg"):
            assert ElementTree.fromstring(base64.b64decode(link.split(",")[1])).tag.endswith("svg")
    places = [page.text.index(section) for section in SECTIONS]
    assert places == sorted(places)
    assert not re.search(r"\b(nan|inf)\b", page.text)
    return page


def pairs(qubits, angle=None):
    circuit = QuantumCircuit(qubits)
    for qubit in range(0, qubits, 2):
        circuit.cz(qubit, qubit + 1) if angle is None else circuit.cp(angle, qubit, qubit + 1)
    return circuit


@pytest.fixture(scope="module")
def corrected():
    device = Simulator(["depolarizing:0.01", "readout:0.01,0.05"])
    return gatefid.estimate("cs", device, calibrate=True, reference=True, threshold=0.9, seed=5)


def test_the_page_leads_with_the_verdict_and_ends_with_how_to_reproduce(corrected, tmp_path):
    text = written(corrected, tmp_path).text
    head, tail = text.split(SECTIONS[0])[0], text.split(SECTIONS[-1])[1]
    assert head.index("≥ 0.9 is proved at 95% confidence") < head.index("Average fidelity")
    printed = re.findall(r"(\d\.\d+) \[(\d\.\d+), (\d\.\d+)\]", head)
    for shown, numbers in zip(
        (corrected, corrected.raw, corrected.reference), printed, strict=True
    ):
        value, low, high = map(float, numbers)
        assert value == pytest.approx(shown.average_fidelity, abs=5e-5)
        assert low <= shown.interval[0] < low + 1e-4
        assert high - 1e-4 < shown.interval[1] <= high
    assert all(assumption in text for assumption in corrected.assumptions)
    assert "not a history" in text
    plan = corrected._data[0].plan
    rate = f"{corrected._calibration.read0_given1[1]:.8g}"
    for fact in (gatefid.__version__, plan.id, plan.gate.target.digest, "Seed5", rate):
        assert fact in tail


def test_the_printed_options_give_the_result_again(corrected, tmp_path):
    listed = re.search(r"Options(.*?) Seed", written(corrected, tmp_path).text)[1]
    options = {k: ast.literal_eval(v) for k, v in (o.split("=") for o in listed.split(", "))}
    device = Simulator(["depolarizing:0.01", "readout:0.01,0.05"])
    assert gatefid.estimate("cs", device, seed=5, **options) == corrected


@pytest.mark.parametrize(
    ("target", "options", "design", "images"),
    [
        ("ccx", {"protocol": "classical"}, "solved", 4),
        ("cs", {"protocol": "two-design", "estimator": "textbook"}, "Pauli draws", 4),
        (pairs(1000), {"shots": 60}, "stabilizer", 3),
        (pairs(8, 0.7), {"shots": 2000}, "layered", 3),
        ("haar:5:1", {"protocol": "two-design", "epsilon": 0.05}, "sampled bases", 3),
        ("qft:8", {"protocol": "choi", "shots": 2000}, "sampled Paulis", 3),
        ("clifford:8:1", {"shots": 2}, "stabilizer", 2),
        ("t", {"shots": 10**12}, "solved", 3),
    ],
)
@pytest.mark.filterwarnings("ignore:This plan needs")
def test_every_design_has_a_page(target, options, design, images, tmp_path):
    result = gatefid.estimate(target, Simulator("depolarizing:0.02"), seed=1, **options)
    page = written(result, tmp_path)
    assert result.design == design
    assert page.tags.count("img") == images
    assert page.text.count("Not shown.") == 4 - images


def test_hardware_data_has_its_warning_and_names_settings_by_their_labels(outside_data, tmp_path):
    result = gatefid.analyze(outside_data / "ibm_brisbane_x" / "20250703_132645.json", target="x")
    text = written(result, tmp_path).text
    assert (
        text.index("Read the 2 warnings") < text.index(SECTIONS[0]) < text.index(result.warnings[0])
    )
    assert f"{result.plan_id}-" not in text
    assert re.search(r"Z-ZZ\+1\.0000\+0\.93\d\d ±", text)


def test_a_flawless_gate_has_no_worst_setting(tmp_path):
    text = written(gatefid.estimate("clifford:8:1", Simulator(), seed=1), tmp_path).text
    assert "Every one equals its ideal value" in text
    assert "Worst settings" not in text


def test_a_result_without_counts_says_so(corrected, tmp_path):
    assert written(corrected.raw, tmp_path).text.count("does not keep its counts") == 3


def test_names_and_warnings_stay_text(tmp_path):
    circuit = QuantumCircuit(1, name=HOSTILE)
    circuit.x(0)
    result = replace(gatefid.estimate(circuit, Simulator(), seed=1), warnings=("<img src=x>",))
    for page in (written(result, tmp_path), Page(result._repr_html_())):
        assert HOSTILE in page.text
        assert "<img src=x>" in page.text
        assert "script" not in page.tags
    table = Page(gatefid.resources(circuit)._repr_html_())
    assert HOSTILE in table.text
    assert "script" not in table.tags


def test_a_page_is_replaced_only_when_asked_and_is_the_same_each_time(tmp_path):
    result = gatefid.estimate("t", Simulator("damping:0.01"), seed=1)
    path = tmp_path / "report.html"
    path.write_text("notes")
    with pytest.raises(gatefid.GatefidError, match="already exists"):
        result.report(path)
    assert path.read_text() == "notes"
    result.report(path, overwrite=True)
    result.report(str(tmp_path / "again.html"))
    assert path.read_bytes() == (tmp_path / "again.html").read_bytes()


def test_notebook_cells_hold_the_numbers_and_style_only_themselves(corrected):
    resources = gatefid.resources("cx")
    wanted = (f"{corrected.raw.average_fidelity:.4f}", f"{resources.tomography_shots:,}")
    for shown, number in zip((corrected, resources), wanted, strict=True):
        html = shown._repr_html_()
        assert number in Page(html).text
        rules = re.findall(r"([^{}]+)\{", re.search(r"<style>(.*)</style>", html, re.S)[1])
        selectors = [selector.strip() for rule in rules for selector in rule.split(",")]
        assert all(selector.startswith("div.gatefid-cell") for selector in selectors)
        assert len(html) < 8000
