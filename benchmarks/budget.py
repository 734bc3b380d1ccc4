"""How well `diagnose` splits a known error, and whether it notices noise outside its model."""

import time
from dataclasses import replace

import numpy as np

import gatefid
from benchmarks.budget_model import LABELS, Faults, WithDefect
from benchmarks.hardware_model import SPAM
from benchmarks.runs import runs_asked, workers
from benchmarks.tables import against, print_table

PARTS = ("coherent", "relaxation", "dephasing", "slow", "leakage", "other")
GOALS = {"cz": 0.04, "cs": 0.04, "sqrt-iswap": 0.1}
FALSE_MINIMUM = 6
"""A fit counts as lost if an angle is wrong by this many standard errors, or by 20 mrad."""


def faults_of(case: str, seed: int) -> Faults:
    """With large angles, three strings get up to 0.3 rad, and the others about 0.01."""
    if case != "large angles":
        return Faults()
    rng = np.random.default_rng(seed)
    angles = dict(zip(LABELS, 0.01 * rng.normal(size=15), strict=True))
    large = rng.choice(LABELS if seed % 2 else ["ZI", "IZ", "ZZ"], 3, replace=False)
    return Faults(angles=angles | dict(zip(large, rng.uniform(-0.3, 0.3, 3), strict=True)))


def one_run(name: str, case: str, seed: int) -> dict:
    faults = faults_of(case, seed)
    truth, start = faults.budget(), time.process_time()
    budget = gatefid.diagnose(name, faults.device(name), seed=seed)
    angles = [(budget.angles[k], faults.angles.get(k, 0)) for k in LABELS]
    corrections = {
        "error_without_angles": {k: budget.angles[k].value for k in LABELS},
        "error_without_phases": {"ZI": -budget.phases[0], "IZ": -budget.phases[1]},
    }
    fitted = [(budget.parts[k], truth[k]) for k in PARTS]
    fitted += [(getattr(budget, k), faults.after(own)) for k, own in corrections.items()]
    return {
        "seconds": time.process_time() - start,
        "circuits": budget.circuits,
        "fits": budget.fits,
        "whole": [(budget.gate_error - truth["whole"], budget.stderr)],
        "parts": [(own.value - true, own.stderr) for own, true in fitted[:-2]],
        "corrected": [(own.value - true, own.stderr) for own, true in fitted[-2:]],
        "angles": [(own.value - true, own.stderr) for own, true in angles],
    }


def outside_run(case: str, seed: int) -> tuple[bool, float]:
    """Whether the model fits, and the worst miss of a part that the extra noise leaves alone."""
    faults = replace(Faults(), slow=0, leakage=(0, 0), pulse=0)
    if case == "heating":
        device = replace(faults, heating=3e-5).device("cz")
    else:
        device = WithDefect("cz", faults, *{"near": (0.04, 0.02), "far": (0.1, 1.0)}[case])
    budget, truth = gatefid.diagnose("cz", device, seed=seed), faults.budget()
    spared = ("relaxation", "dephasing", "leakage") if case == "heating" else ("leakage",)
    return budget.fits, max(
        abs(budget.parts[k].value - truth[k]) for k in spared
    ) / budget.gate_error


def rms(pairs) -> np.ndarray:
    return np.sqrt((np.array(pairs)[..., 0] ** 2).mean(axis=0))


def covered(pairs) -> np.ndarray:
    misses, stderrs = np.moveaxis(np.array(pairs), -1, 0)
    return (np.abs(misses) <= 2 * stderrs).mean(axis=0)


def lost(runs: list[dict]) -> int:
    return sum(
        any(abs(miss) > min(FALSE_MINIMUM * stderr, 0.02) for miss, stderr in run["angles"])
        for run in runs
    )


def column(runs: list[dict], key: str) -> list:
    return [run[key] for run in runs]


def print_parts(found: dict[str, list[dict]]) -> None:
    whole = Faults().budget()["whole"]
    print(f"An error of {whole:.4f}, 40,000 shots. {SPAM}")
    print("A part's RMS error over the whole error, and how often two standard errors cover it:\n")
    rows = []
    for name, runs in found.items():
        parts = [run["parts"] + run["whole"] for run in runs]
        errors = rms(parts) / whole
        cells = [f"{e:.1%} ({c:.0%})" for e, c in zip(errors, covered(parts), strict=True)]
        rows.append([name, len(runs), *cells, against(errors[:-1].max() <= GOALS[name])])
    print_table(["gate", "runs", *PARTS, "whole", "goal"], rows)


def print_angles(found: dict[tuple[str, str], list[dict]]) -> None:
    rows = []
    for (name, case), runs in found.items():
        angles, corrected = column(runs, "angles"), column(runs, "corrected")
        rows.append(
            [
                f"{name}, {case}",
                len(runs),
                f"{1000 * rms(angles).max():.1f} mrad ({covered(angles).mean():.0%})",
                lost(runs),
                f"{rms(corrected).max():.1e} ({covered(corrected).mean():.0%})",
                len(runs) - sum(column(runs, "fits")),
                max(column(runs, "circuits")),
                f"{np.median(column(runs, 'seconds')):.1f} s",
            ]
        )
    heading = ["case", "runs", "worst angle, RMS", "false minima", "error once corrected, RMS"]
    print_table([*heading, "said not to fit", "most circuits", "processor time"], rows)


def main() -> None:
    runs = runs_asked(__doc__, 100)
    cases = {(name, "mixed"): runs if name == "cz" else runs // 3 for name in GOALS}
    cases |= {(name, "large angles"): runs // 8 for name in GOALS}
    outside = {"near": "a resonant defect", "far": "a detuned defect", "heating": "heating"}
    with workers() as pool:
        waiting = {
            case: [pool.submit(one_run, *case, seed) for seed in range(max(count, 1))]
            for case, count in cases.items()
        }
        found = {case: [each.result() for each in own] for case, own in waiting.items()}
        print_parts({name: own for (name, case), own in found.items() if case == "mixed"})
        print_angles(found)
        rows = []
        for case, text in outside.items():
            seeds = range(max(runs // 20, 1))
            fits, misses = np.array(list(pool.map(outside_run, [case] * len(seeds), seeds))).T
            unflagged = f"{misses[fits > 0].max():.0%}" if fits.any() else "-"
            rows.append([text, len(seeds), int((fits == 0).sum()), unflagged])
    print_table(
        ["noise outside the model", "runs", "flagged", "worst miss of another part, unflagged"],
        rows,
    )


if __name__ == "__main__":
    main()
