"""What ±0.01 at 95% costs under depolarizing noise with F_av = 0.99, and whether it is reached."""

import warnings

import numpy as np

import gatefid
from benchmarks.tables import against, print_table
from gatefid.devices import Simulator
from gatefid.direct.planning.design_choice import predict
from gatefid.direct.planning.options import DesignOptions
from gatefid.experiment.options import checked_options

GOALS = [
    ("cx", "choi", 2500, 144),
    ("cs", "choi", 20_000, 144),
    ("ccx", "choi", 12_000, 1728),
    ("haar:3:1", "choi", 70_000, 3000),
    ("haar:6:1", "two-design", 1_000_000, 50_000),
    ("haar:6:1", "choi", 5_000_000, None),
    ("clifford:100:1", "choi", 4000, None),
    ("clifford:100:1", "two-design", 4000, None),
    ("clifford:100:1", "classical", 8000, None),
]


def row(name: str, protocol: str, shots: int, circuits: int | None) -> list[str]:
    plan = gatefid.plan(name, protocol=protocol, seed=1)
    device = Simulator(f"depolarizing:{0.01 / (1 - 0.5**plan.qubits)}")
    runs = 100 if plan.qubits <= 3 else 10 if plan.circuits < 10**5 else 1
    widths = np.array(
        [
            gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan).half_width
            for seed in range(runs)
        ]
    )
    options = DesignOptions.of(
        checked_options(plan.qubits, protocol=protocol, estimator="textbook")
    )
    paper = predict(plan.gate.target, options.protocol, options).shots
    return [
        f"`{name}`, `{protocol}`",
        f"{plan.shots:,}",
        f"{plan.circuits:,}",
        f"{np.median(widths):.4f}",
        f"{(widths <= 0.01).sum()} of {runs}",
        f"{paper:,.0f}",
        f"{paper / plan.shots:.0f}",
        against(plan.shots <= shots and plan.circuits <= (circuits or plan.circuits)),
    ]


def main() -> None:
    warnings.simplefilter("ignore", gatefid.GatefidWarning)
    heading = [
        "target",
        "shots",
        "circuits",
        "median half-width",
        "runs within ±0.01",
        "`textbook` shots",
        "saving",
        "goal",
    ]
    print_table(heading, (row(*goal) for goal in GOALS))


if __name__ == "__main__":
    main()
