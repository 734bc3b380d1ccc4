"""The time and memory of `diagnose`, and its accuracy beside gate set tomography by pyGSTi.

pyGSTi is no dependency. Install it in an environment of its own, and name that one's Python.
"""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy.linalg import logm

import gatefid
from benchmarks.budget_model import GATES, LABELS, Faults, rotation
from benchmarks.hardware_model import READOUT, SPAM, THERMAL, kron, unitary
from benchmarks.measure import isolated
from benchmarks.runs import runs_parser
from benchmarks.tables import against, print_table
from gatefid.devices import Simulator

SHOTS = 40_000
SHARED = Faults(
    damping=(0, 0), dephasing=(0.001, 0.0013), depolarizing=0.0017, slow=0, leakage=(0, 0), pulse=0
)
"""Angles and Pauli errors, which both models hold."""

PARTS = ("whole", "coherent", "dephasing", "other")
_PAULI = np.ix_(*[np.flatnonzero(kron([np.array([1, 1, 1, 1, 0])] * 2))] * 2)


def timed(name: str, faults: Faults, seeds: int) -> list[dict]:
    """From plan to budget, with the simulation and with the kernels compiled."""
    gatefid.diagnose("x", Simulator("damping:0.1"), shots=2000)
    gatefid.estimate(name, faults.device(name), protocol="amplified", shots=200)
    runs = []
    for seed in range(seeds):
        start = time.perf_counter()
        budget = gatefid.diagnose(name, faults.device(name), shots=SHOTS, seed=seed)
        runs.append(
            {
                "seconds": time.perf_counter() - start,
                "circuits": budget.circuits,
                "angles": [budget.angles[label].value for label in LABELS],
                "whole": budget.gate_error,
                **{part: own.value for part, own in budget.parts.items()},
            }
        )
    return runs


def tomography(python: str, length: int) -> dict:
    ideal = unitary(GATES["cz"])
    gate = (SHARED.block(GATES["cz"]).noise @ ideal)[_PAULI]
    asked = {"gate": gate.tolist(), "thermal": THERMAL, "readout": READOUT, "shots": SHOTS}
    done = subprocess.run(
        [python, "-P", Path(__file__).with_name("budget_gst_fit.py")],
        input=json.dumps(asked | {"length": length, "seed": 1}),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    found = json.loads(done.stdout)
    return found | budget_of(np.array(found["gate"]) @ ideal[_PAULI].T)


def budget_of(error) -> dict:
    """The angles and Pauli rates in the logarithm of a Pauli transfer matrix."""
    generator = logm(error).real
    turns = [logm(unitary(rotation({label: 1}))[_PAULI]).real for label in LABELS]
    angles = np.array([np.vdot(turn, generator) / np.vdot(turn, turn) for turn in turns])
    signs = [unitary(rotation({label: np.pi}))[_PAULI].diagonal() for label in LABELS]
    rates = dict(zip(LABELS, np.array(signs) @ generator.diagonal() / 16, strict=True))
    dephasing = 0.8 * sum(rates[label] for label in ("ZI", "IZ", "ZZ"))
    return {
        "angles": angles,
        "whole": 0.8 * (1 - np.trace(error) / 16),
        "coherent": 0.2 * angles @ angles,
        "dephasing": dephasing,
        "other": 0.8 * sum(rates.values()) - dephasing,
    }


def accuracy_row(name: str, runs: list[dict]) -> list:
    true, angles = SHARED.budget(), [SHARED.angles.get(label, 0) for label in LABELS]

    def rms(key: str, truth) -> float:
        return np.sqrt(np.mean([np.square(np.subtract(run[key], truth)) for run in runs]))

    return [
        name,
        len(runs),
        f"{np.median([run['seconds'] for run in runs]):.1f} s",
        f"{max(run['circuits'] for run in runs):,}",
        f"{1000 * rms('angles', angles):.1f} mrad",
        *(f"{rms(part, true[part]) / true['whole']:.1%}" for part in PARTS),
    ]


def main() -> None:
    parser = runs_parser(__doc__, 5)
    parser.add_argument("--python", default=os.environ.get("PYGSTI_PYTHON"), help="with pyGSTi")
    parser.add_argument("--length", type=int, default=32, help="of pyGSTi's longest germ power")
    asked, rows = parser.parse_args(), []
    for name in GATES:
        runs, peak = isolated(timed, name, Faults(), min(asked.runs, 2))
        slowest = max(run["seconds"] for run in runs)
        rows.append(
            [name, f"{slowest:.1f} s", f"{peak:.2f} GB", against(slowest <= 10 and peak <= 0.5)]
        )
    print_table(["an error of every kind", "plan to budget", "memory", "10 s and 0.5 GB"], rows)
    ours = isolated(timed, "cz", SHARED, asked.runs)[0]
    rows = [accuracy_row("gatefid", ours)]
    if asked.python:
        theirs = tomography(asked.python, asked.length)
        rows.append(accuracy_row(f"pyGSTi {theirs['version']}", [theirs]))
    print(f"A CZ with angles and Pauli errors, {SHOTS:,} shots. {SPAM}")
    print("RMS errors, with those of the parts over the whole error:\n")
    print_table(["method", "runs", "time", "circuits", "an angle", *PARTS], rows)
    if asked.python:
        ratio = theirs["seconds"] / np.median([run["seconds"] for run in ours])
        print(
            f"gatefid is {ratio:.0f} times as fast, against a goal of 25: {against(ratio >= 25)}."
        )
    else:
        print("For the row of pyGSTi, set PYGSTI_PYTHON to a Python that has it.")


if __name__ == "__main__":
    main()
