"""The average fidelity of a quantum gate, with a certified interval, from few shots.

    target ──plan──▶ Plan ──run──▶ Counts ──analyze──▶ Result

`estimate` joins the three steps. The names listed here and in `gatefid.devices` are public; all
else is internal.
"""

from typing import TYPE_CHECKING

from gatefid import lazy
from gatefid.errors import GatefidError, GatefidWarning
from gatefid.version import __version__

if TYPE_CHECKING:
    from gatefid.experiment.counts import Counts
    from gatefid.experiment.plan import Plan
    from gatefid.files.counts_file import load_counts, save_counts
    from gatefid.files.export import export
    from gatefid.files.plan_file import load_plan, save_plan
    from gatefid.report.display import Result
    from gatefid.workflow.analyze import analyze
    from gatefid.workflow.estimate import estimate
    from gatefid.workflow.exact import exact
    from gatefid.workflow.plan import plan
    from gatefid.workflow.resources import resources
    from gatefid.workflow.run import run

__all__ = [
    "Counts",
    "GatefidError",
    "GatefidWarning",
    "Plan",
    "Result",
    "__version__",
    "analyze",
    "estimate",
    "exact",
    "export",
    "load_counts",
    "load_plan",
    "plan",
    "resources",
    "run",
    "save_counts",
    "save_plan",
]

__getattr__, __dir__ = lazy.exports(
    __name__,
    {
        "Counts": "gatefid.experiment.counts",
        "Plan": "gatefid.experiment.plan",
        "Result": "gatefid.report.display",
        "analyze": "gatefid.workflow.analyze",
        "estimate": "gatefid.workflow.estimate",
        "exact": "gatefid.workflow.exact",
        "export": "gatefid.files.export",
        "load_counts": "gatefid.files.counts_file",
        "load_plan": "gatefid.files.plan_file",
        "plan": "gatefid.workflow.plan",
        "resources": "gatefid.workflow.resources",
        "run": "gatefid.workflow.run",
        "save_counts": "gatefid.files.counts_file",
        "save_plan": "gatefid.files.plan_file",
    },
)
