"""What a laboratory spends in rounds of `plan(after=…)`, from a guess that is ten times off.

The apparatus knows only the exported files, and hands back a file of counts.
"""

import collections
import csv
import sys
import tempfile
from pathlib import Path

import numpy as np

import gatefid
from benchmarks.coverage import significant
from benchmarks.hardware_cases import ERROR, X, Z, damping, steady, turn
from benchmarks.hardware_model import SPAM, Hardware, draw_outcomes
from benchmarks.runs import runs_asked, workers
from benchmarks.tables import against, print_table

DELTA, WIDTH, MOST_COST = 0.05, 0.2, 1.5
GUESSES = {"ten times too good": ERROR / 10, "ten times too bad": ERROR * 10}


def rows_of(path: Path) -> list[dict]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def measure(settings: Path, counts: Path, rng) -> None:
    """Play each row of `settings` with the pulses of `cliffords.csv` beside it."""
    pulses, rows = rows_of(settings.with_name("cliffords.csv")), rows_of(settings)
    place = {pulse["gate"]: number for number, pulse in enumerate(pulses)}
    played = [
        turn(Z, float(p["rz_after"])) @ turn(X, float(p["rx"])) @ turn(Z, float(p["rz_before"]))
        for p in pulses
    ]
    layers = [
        np.transpose([[place[name] for name in row[f"layers_q{q}"].split()] for q in (0, 1)])
        for row in rows
    ]
    shots = np.array([int(row["shots"]) for row in rows])
    chances = steady("cz", damping, layers=np.array(played)).chances(
        np.concatenate(layers),
        np.array([len(each) for each in layers]),
        np.array([row["gate"] == "yes" for row in rows]),
        shots,
        rng,
    )
    names = np.repeat([row["setting"] for row in rows], shots)
    outcomes = (f"{first}{second}" for first, second in draw_outcomes(chances, 2, rng))
    found = collections.Counter(zip(names, outcomes, strict=True))
    with counts.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["setting", "outcome", "count"])
        writer.writerows([*key, count] for key, count in found.items())


def options(guess: float, seed: int) -> dict:
    return {"protocol": "amplified", "expected_fidelity": 1 - guess, "delta": DELTA, "seed": seed}


def summary(result) -> tuple:
    low, high = result.error_interval or (np.nan, np.nan)
    reached = (high - low) / 2 <= WIDTH * result.gate_error * (1 + 1e-9)
    return not low <= ERROR <= high, reached, result.shots, result.circuits, result.rounds


def in_the_lab(guess: float, seed: int) -> tuple:
    rng = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as name:
        folder, number = Path(name, "run"), 0
        plan = gatefid.plan("cz", output=f"{folder}/", **options(guess, seed))
        while plan is not None:
            number += 1
            gatefid.export(plan, settings := Path(name, f"settings-{number}.csv"), passes=1)
            measure(settings, folder / f"round-{number}.csv", rng)
            plan = gatefid.plan(after=folder)
        return summary(gatefid.analyze(folder))


def by_estimate(guess: float, seed: int) -> tuple:
    device = Hardware(steady("cz", damping))
    return summary(gatefid.estimate("cz", device, **options(guess, seed)))


def main(runs: int) -> bool:
    routes = {"`estimate`, right guess": (by_estimate, ERROR, runs // 3)}
    routes |= {f"laboratory, {name}": (in_the_lab, g, runs // 2) for name, g in GUESSES.items()}
    found, first = {}, 0
    with workers() as pool:
        for name, (route, guess, size) in routes.items():
            found[name] = np.array(
                list(pool.map(route, [guess] * size, range(first, first + size)))
            )
            first += size
    print(f"A CZ with an error of {ERROR} from damping, to ±{WIDTH:.0%}. {SPAM}\n")
    print_table(
        ["route", "runs", "misses", "reach the width", "median shots", "circuits", "rounds"],
        (
            [
                name,
                len(own),
                *own[:, :2].sum(axis=0),
                *(f"{n:,.0f}" for n in np.median(own[:, 2:], 0)),
            ]
            for name, own in found.items()
        ),
    )
    usual, *labs = found.values()
    cost = max(np.median(each[:, 2]) for each in labs) / np.median(usual[:, 2])
    covers = sum(each[:, 0].sum() for each in labs) < significant(runs, DELTA, 1)
    print(
        f"The laboratory spends up to {cost:.2f} times the shots of `estimate`, where {MOST_COST} "
        f"is the goal: {against(cost <= MOST_COST)}. Its intervals cover: {against(covers)}."
    )
    return bool(covers)


if __name__ == "__main__":
    sys.exit(not main(runs_asked(__doc__, 300)))
