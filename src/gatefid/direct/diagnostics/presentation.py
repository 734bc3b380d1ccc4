"""What a result of the paper's protocols adds to its report."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gatefid.direct.analysis.drift import pass_estimates
from gatefid.direct.diagnostics.by_input import LEAST_DRAWS, InputFidelities, by_input
from gatefid.direct.diagnostics.convergence import convergence
from gatefid.direct.diagnostics.deviations import deviations
from gatefid.direct.diagnostics.ideal_values import MOST_PAULIS
from gatefid.direct.diagnostics.omission import Omission
from gatefid.experiment.settings import prepare_text
from gatefid.parallel import serial_blas
from gatefid.report.plots import Plot
from gatefid.results.findings import Findings
from gatefid.results.presentation import Exhibits, Presentation

_LOWEST = 6


class DirectPresentation(Presentation):
    def exhibits(self, result: Findings) -> Exhibits:
        from gatefid.direct.diagnostics import plots

        with serial_blas():
            steps, inputs, compared = convergence(result), by_input(result), deviations(result)
            passes = pass_estimates(result._data)
        drawn, lowest = {}, []
        if not isinstance(steps, Omission):
            draw = partial(plots.draw_convergence, result=result, found=steps)
            drawn["convergence"] = Plot(title="Convergence, on subsets of the data", draw=draw)
        if not isinstance(inputs, Omission):
            draw = partial(plots.draw_inputs, result=result, tables=inputs)
            drawn["inputs"], lowest = Plot(title="Fidelity by input", draw=draw), _lowest(inputs)
        if not isinstance(compared, Omission):
            draw = partial(plots.draw_values, found=compared)
            drawn["deviations"] = Plot(title="Measured against ideal", draw=draw)
        if passes is not None:
            draw = partial(plots.draw_passes, result=result, found=passes)
            drawn["passes"] = Plot(title="Passes", draw=draw)
        return Exhibits(
            plots=drawn,
            template="direct/diagnostics/report.html",
            values={
                "found": {"convergence": steps, "inputs": inputs, "deviations": compared},
                "lowest": lowest,
                "least_draws": LEAST_DRAWS,
                "most_paulis": MOST_PAULIS,
            },
        )


def _lowest(tables: Sequence[InputFidelities]) -> list[tuple[str, float, float, int]]:
    """The inputs that are lowest even when given two standard errors."""
    prepare = np.concatenate([table.prepare for table in tables])
    value = np.concatenate([table.value for table in tables])
    stderr = np.concatenate([table.stderr for table in tables])
    shots = np.concatenate([table.shots for table in tables])
    order = np.argsort(value + 2 * stderr, kind="stable")[:_LOWEST]
    return [(prepare_text(prepare[i]), value[i], stderr[i], int(shots[i])) for i in order]
