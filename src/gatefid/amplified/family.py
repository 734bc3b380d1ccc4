"""The amplified protocol, as the public functions see it."""

from collections.abc import Sequence

from gatefid.amplified import virtual_z
from gatefid.amplified.analysis.conclusion import conclude_amplified
from gatefid.amplified.design.rescore import layers_of
from gatefid.amplified.display import AmplifiedPresentation
from gatefid.amplified.planner import SequencePlanner
from gatefid.amplified.rounds import in_amplified_rounds
from gatefid.errors import OptionError
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.experiment.rounds import Round
from gatefid.family import Family, Measure
from gatefid.report.numbers import percent
from gatefid.report.rows import Rows
from gatefid.results.result import Result
from gatefid.targets.gate import Gate


class Amplified(Family):
    """Preparation and readout enter once and the gate m times, so only the gate's error grows."""

    presentation = AmplifiedPresentation()
    measures_cycle = True
    plans_reference = True

    def plan(self, gate: Gate, options: Options) -> Plan:
        return SequencePlanner.of(gate, options, tilted=not options.up_to).plan()

    def forecast_rows(self, plan: Plan) -> Rows:
        width = f"{plan.half_width:.2g} at {percent(1 - plan.delta)} confidence"
        return [
            ("Deepest sequence", f"{layers_of(plan).depth.max():,} gates"),
            ("Predicted half-width", f"{width} if F_av is about {plan.expected_fidelity:g}"),
        ]

    def estimate(
        self, gate: Gate, options: Options, measure: Measure, threshold: float | None
    ) -> Result:
        _refuse_calibration(options.calibration)
        if options.up_to:
            return virtual_z.estimate_up_to_z(gate, options, measure, threshold)
        return in_amplified_rounds(SequencePlanner.of(gate, options), measure, threshold)

    def analyze(
        self, rounds: Sequence[Round], calibration: Calibration | None, threshold: float | None
    ) -> Result:
        _refuse_calibration(calibration)
        return conclude_amplified(rounds, threshold)

    def analyze_up_to_z(
        self, data: Round, calibration: Calibration | None, threshold: float | None
    ) -> Result:
        _refuse_calibration(calibration)
        return virtual_z.analyze_up_to_z(data, threshold)


def _refuse_calibration(calibration: Calibration | None) -> None:
    if calibration is not None:
        raise OptionError(
            "The amplified protocol needs no calibration, as preparation and readout cancel.",
            "Leave the calibration out.",
        )
