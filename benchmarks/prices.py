"""The price of a CZ's default plans on IonQ Forte through Braket, planned blindly and for it."""

import argparse

import numpy as np

import gatefid
from benchmarks.tables import print_table
from gatefid.devices import Simulator
from gatefid.devices.batching import JobLimits, Overheads, pack_in_order
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.passes import default_passes, schedule

TASK, SHOT, LEAST_SHOTS = 0.3, 0.08, 100

PLANS = {
    "amplified": {"protocol": "amplified"},
    "amplified, no slow noise": {"protocol": "amplified", "slow_noise": 0},
    "one gate a shot": {},
}


class Forte(Simulator):
    """A simulator with the limits that `BraketDevice` gives for a CZ there."""

    def limits(self, gate) -> DeviceLimits:
        return DeviceLimits(least_shots=LEAST_SHOTS, circuit_cost=TASK / SHOT, max_depth=221)


def price_of(plan) -> tuple[float, int]:
    """Dollars, and the shots that are paid for."""
    limits = JobLimits(5000, circuits=1, fewest_shots=LEAST_SHOTS)
    table = schedule(plan, default_passes(plan))
    tasks = pack_in_order(table, limits, Overheads(TASK / SHOT, 0), np.random.default_rng(0))
    paid = sum(task.shots for task in tasks)
    return TASK * len(tasks) + SHOT * paid, paid


def row(name: str, fitted: bool, runs: int) -> list[str]:
    device = Forte("depolarizing:0.0133")  # the fidelity that a default plan expects, 0.99
    widths = []
    for seed in range(1, runs + 1):
        plan = gatefid.plan("cz", device=device if fitted else None, seed=seed, **PLANS[name])
        low, high = gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan).interval
        widths.append((high - low) / 2)
    price, paid = price_of(plan)
    return [
        name,
        "yes" if fitted else "no",
        f"{plan.circuits:,}",
        f"{paid:,}",
        f"{1 - plan.shots / paid:.0%}",
        f"${price:,.0f}",
        f"{plan.half_width:.5f}",
        f"{np.median(widths):.5f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="for the median half-width")
    runs = parser.parse_args().runs
    heading = ["plan", "planned for Forte", "circuits", "paid shots", "dropped", "price"]
    rows = (row(name, fitted, runs) for name in PLANS for fitted in (False, True))
    print_table([*heading, "planned half-width", "median half-width"], rows)


if __name__ == "__main__":
    main()
