import math
import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import gatefid
from gatefid.devices import Simulator
from gatefid.direct.planning import design_choice as choice
from gatefid.report.figures import save_figure

PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def result():
    return gatefid.estimate("cs", Simulator("damping:0.02"), protocol="two-design", seed=1)


@pytest.fixture(scope="module")
def resources():
    return gatefid.resources("cs")


def curves(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def test_the_figure_shows_the_reported_numbers(result):
    figure = result.plot()
    assert isinstance(figure, Figure)
    interval, convergence, inputs, _ = figure.axes
    bar = interval.patches[0]
    assert (bar.get_x(), bar.get_x() + bar.get_width()) == pytest.approx(result.interval)
    assert tuple(convergence.lines[0].get_xydata()[-1]) == (result.shots, result.average_fidelity)
    assert np.mean(inputs.lines[0].get_ydata()) == pytest.approx(result.average_fidelity)


@pytest.mark.parametrize("name", [r"$\nonsense$", "a$b", "\\", r"\$ \$ $", "<script>", "a\nb" * 99])
def test_no_name_is_read_as_a_formula(result, resources, name):
    bare = replace(result, target=name, _data=())
    for figure in (bare.plot(), replace(resources, target=name).plot()):
        assert figure._repr_png_().startswith(PNG)


def test_the_users_settings_neither_matter_nor_change(resources):
    plain = resources.plot()._repr_png_()
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert resources.plot()._repr_png_() == plain
        assert matplotlib.rcParams["text.usetex"]


def test_resource_curves_scale_as_in_the_paper_and_plan_nothing(resources, monkeypatch):
    monkeypatch.delattr(choice, "_cheapest")  # every forecast of a plan passes through it
    figure = resources.plot()
    lines = curves(figure)
    growth = {"tomography": 12, "choi, general": 4, "two-design, general": 2}
    growth |= {"classical, general": 2, "choi, Clifford": 1, "classical, Clifford": 1}
    for label, factor in growth.items():
        assert 10 ** (lines[label][-1, 1] - lines[label][-2, 1]) == pytest.approx(factor, rel=0.02)
    marks = [tuple(points[0]) for points in lines.values() if len(points) == 1]
    assert marks == [(2, math.log10(cost.shots)) for cost in resources.costs]


def test_resource_marks_stay_in_view_at_a_thousand_qubits():
    figure = gatefid.resources(qubits=1000).plot()
    marks = np.array([points[0] for points in curves(figure).values() if len(points) == 1])
    low, high = figure.axes[0].get_ylim()
    assert len(marks) == 3
    assert ((low < marks[:, 1]) & (marks[:, 1] < high)).all()
    assert figure._repr_png_().startswith(PNG)


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", PNG), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_extension_picks_the_format(name, start, tmp_path):
    save_figure(Figure(), tmp_path / name, overwrite=False)
    assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(gatefid.GatefidError, match="already exists"):
        save_figure(Figure(), tmp_path / name, overwrite=False)


@pytest.mark.parametrize("name", ["plot.docx", "plot"])
def test_an_unknown_extension_is_refused(name, tmp_path):
    with pytest.raises(gatefid.GatefidError, match=r"\.png, \.svg or \.pdf"):
        save_figure(Figure(), tmp_path / name, overwrite=False)
    assert not list(tmp_path.iterdir())


def test_plotting_libraries_load_only_when_used_and_pyplot_never():
    program = """
import sys, gatefid
from gatefid.devices import Simulator
loaded = lambda: [m for m in ("jinja2", "matplotlib", "matplotlib.pyplot") if m in sys.modules]
result = gatefid.estimate("x", Simulator(), seed=1)
print(loaded(), end=" ")
result._repr_html_()
print(loaded(), end=" ")
result.plot()._repr_png_()
print(loaded())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[] ['jinja2'] ['jinja2', 'matplotlib']", done.stderr
