"""The amplified protocol, as the public functions see it."""

from gatefid.amplified.design.rescore import layers_of
from gatefid.amplified.display import AmplifiedPresentation
from gatefid.amplified.planner import SequencePlanner
from gatefid.amplified.strategy import AmplifiedRounds
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.family import Family
from gatefid.report.numbers import percent
from gatefid.report.rows import Rows
from gatefid.targets.gate import Gate


class Amplified(Family):
    """Preparation and readout enter once and the gate m times, so only the gate's error grows."""

    strategy = AmplifiedRounds
    presentation = AmplifiedPresentation()
    measures_cycle = True
    plans_reference = True

    def plan(self, gate: Gate, options: Options) -> Plan:
        return SequencePlanner.of(gate, options, tilted=not options.up_to).plan()

    def forecast_rows(self, plan: Plan) -> Rows:
        width = f"{plan.half_width:.2g} at {percent(1 - plan.delta)} confidence"
        deepest = int(layers_of(plan).depth.max())
        return [
            ("Deepest sequence", f"{deepest:,} gate{'s' * (deepest != 1)}"),
            ("Predicted half-width", f"{width} if F_av is about {plan.expected_fidelity:g}"),
        ]
