"""What is known of IonQ's service, whichever framework reaches it."""

from gatefid.devices.lengths import Longest
from gatefid.devices.prices import Prices

LONGEST = Longest(2000, "gates")
"""As Braket documents it. IonQ's own libraries check no length, so it is kept to on every route."""

MOST_SHOTS = 10_000

DEBIASED_SHOTS = 500
"""From this many shots on, a job is by default run as many variants on different ions."""

_ARIA = Prices(one_qubit_gate=0.00022, two_qubit_gate=0.000975, least=12.4166)
_FORTE = Prices(one_qubit_gate=0.0001645, two_qubit_gate=0.001121, least=25.7899)


def listed_prices(target: str) -> Prices:
    """IonQ's pay-as-you-go prices without debiasing, as Azure Quantum lists them.

    A machine that is not named is taken to be the dearer kind. The simulator is free.
    """
    if "simulator" in target:
        return Prices()
    return _ARIA if "aria" in target else _FORTE
