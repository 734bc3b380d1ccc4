"""What `estimate` spends under the amplified protocol, each gate against its goal."""

import itertools
from typing import NamedTuple

import numpy as np

import gatefid
from benchmarks.amplified_speed import cz_layer
from benchmarks.runs import runs_asked, workers
from benchmarks.sequence_model import SPAM, SequenceModel, coherent, damping, noisy
from benchmarks.tables import against, print_table

ERROR = 0.005


class Row(NamedTuple):
    """A gate, the options of `estimate`, and the most shots and circuits that it should take."""

    name: str
    options: dict
    goal: tuple[float, float] | None = None
    error: float = ERROR
    noise: object = damping
    copies: int = 1

    def __str__(self) -> str:
        gate = f"`{self.name}`" if self.copies == 1 else f"{self.copies} × `{self.name}` at once"
        return f"{gate}, {self.error:g}" + ", coherent" * (self.noise is coherent)


ROWS = (
    Row("cz", {}, (30_000, 800)),
    Row("cz", {"slow_noise": 0}, (11_000, np.inf)),
    Row("cz", {"slow_noise": 1}),
    Row("cz", {"relative_epsilon": 0.1}),
    Row("cz", {"relative_epsilon": 0.1, "slow_noise": 0}),
    Row("cz", {"threshold": 0.995, "stop_at_verdict": True}, (4000, np.inf), error=0.0024),
    Row("cz", {}, error=0.0005),
    Row("cz", {}, noise=coherent),
    Row("cs", {}, (90_000, 2000)),
    Row("sqrt-iswap", {}),
    Row("ccx", {}, error=0.01),
    Row("swap", {"relative_epsilon": 0.35}),
    Row("cp:0.3", {"relative_epsilon": 0.35}),
    Row("cz", {}, copies=2),
    Row("cz", {}, copies=3),
    Row("cz", {"relative_epsilon": 0.25}, copies=50),
)


def measured(plan, device, seed: int):
    return gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan)


def estimated(row: Row, seed: int):
    """The cost, and the half-width over the true error: in a layer, that of the widest block."""
    target = row.name if row.copies == 1 else cz_layer(row.copies)
    device = SequenceModel(noisy(row.name, row.noise, row.error))
    result = gatefid.estimate(target, device, protocol="amplified", seed=seed, **row.options)
    width = result.half_width / row.error if result.certified else np.inf
    return result.shots, result.circuits, result.gate_applications / 1e6, width


def cells(row: Row, jobs) -> list:
    found = np.array([job.result() for job in jobs])
    shots, circuits, gates, width = np.median(found, axis=0)
    return [
        row,
        ", ".join(f"`{name}={value}`" for name, value in row.options.items()),
        len(jobs),
        *(f"{count:,.0f}" for count in (shots, found[:, 0].max(), circuits)),
        f"{gates:.2g}",
        f"{width:.0%}",
        against(shots <= row.goal[0] and circuits <= row.goal[1]) if row.goal else "",
    ]


def main(runs: int) -> None:
    """Rows with a goal get all the runs, and the others a quarter."""
    sizes = [runs if row.goal else 1 if row.copies > 3 else -(-runs // 4) for row in ROWS]
    with workers() as pool:
        jobs = [
            (row, [pool.submit(estimated, row, seed) for seed in range(size)])
            for row, size in zip(ROWS, sizes, strict=True)
        ]
        print(f"Medians under damping, with no guess at the error. {SPAM}\n")
        heading = ["gate, error", "options", "runs", "shots", "most shots", "circuits"]
        print_table(
            [*heading, "million gates", "half-width", "goal"], itertools.starmap(cells, jobs)
        )


if __name__ == "__main__":
    main(runs_asked(__doc__, 40))
