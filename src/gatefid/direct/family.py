"""The paper's protocols, as the public functions see them."""

from gatefid.direct import virtual_z
from gatefid.direct.designs.table import ESTIMATORS
from gatefid.direct.diagnostics.presentation import DirectPresentation
from gatefid.direct.planning.planner import Planner
from gatefid.direct.protocols.table import protocol_of
from gatefid.direct.rounds import DirectRounds
from gatefid.experiment.options import Options
from gatefid.experiment.plan import Plan
from gatefid.family import Family
from gatefid.report.numbers import percent
from gatefid.report.rows import Rows
from gatefid.targets.gate import Gate


class Direct(Family):
    strategy = DirectRounds
    presentation = DirectPresentation()
    measures_cycle = False
    plans_reference = False

    def plan(self, gate: Gate, options: Options) -> Plan:
        if options.up_to:
            return virtual_z.plan_up_to_z(gate, options)
        return Planner.choose(gate, options).build()

    def forecast_rows(self, plan: Plan) -> Rows:
        said = f"{plan.half_width:.2g}{protocol_of(plan).width_of}"
        said += f" at {percent(1 - plan.delta)} confidence"
        if ESTIMATORS[plan.estimator].adaptive:
            said += f" if F_av is about {plan.expected_fidelity:g}"
        if plan.expected_readout is not None:
            first, second = plan.expected_readout
            said += f", corrected for readout errors of about {first:g} and {second:g}"
        elif not plan.settings.gated.all():
            said += ", before the readout correction widens it"
        return [("Predicted half-width", said)]
