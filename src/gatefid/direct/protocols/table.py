"""The protocols, by name."""

from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.inputs import Inputs
from gatefid.direct.protocols.paper import Choi, Classical, TwoDesign
from gatefid.experiment.plan import Plan

CHOI, TWO_DESIGN, CLASSICAL = PAPER_PROTOCOLS = Choi(), TwoDesign(), Classical()

PROTOCOLS: dict[str, Protocol] = {each.name: each for each in PAPER_PROTOCOLS}


def protocol_of(plan: Plan) -> Protocol:
    return PROTOCOLS[plan.protocol]


def inputs_of(plan: Plan) -> Inputs:
    """The inputs of a plan's first fidelity. Any other's are of the same kind."""
    return protocol_of(plan).inputs(plan.qubits, plan.bases)[0]
