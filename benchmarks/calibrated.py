"""Coverage on a model of a real laboratory, the bias of stopping, and what a calibration costs.

The device is `lab_model.Lab`, which shares no code with gatefid. A run counts as false if it gives
an interval that misses the true fidelity.
"""

import argparse
import itertools
import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import gatefid
from benchmarks.coverage import seeded, significant
from benchmarks.lab_model import GATES, Lab, depolarized
from benchmarks.leaky import leaky_kraus
from benchmarks.tables import against, print_table
from gatefid.direct.planning.planner import Planner
from gatefid.direct.rounds import run_rounds
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.options import checked_options
from gatefid.experiment.settings import Settings
from gatefid.notes import Topic
from gatefid.targets.load import load_gate

DELTA = 0.05
STOPPING_SHARE = 4
MOST_CZ_SHOTS = 80_000
READOUT = {"readout": (0.01, 0.03)}
USUAL = {"thermal": 0.01, **READOUT}
BOTH_FLIP = {"both_flip": 0.003, **READOUT}
FOUR_INPUTS = ("Z+", "Z-", "X+", "Y+")


def estimated(name, lab, seed, **options):
    return gatefid.estimate(lab.gate, lab, seed=seed, **options)


def with_rates(name, lab, seed, *, shots, stated=True, **fields):
    """Rates that prepare-and-read circuits measured beforehand."""
    given = Calibration(*lab.measured_rates(shots), shots if stated else None, **fields)
    return gatefid.estimate(name, lab, calibration=given, shots=20_000, seed=seed)


def with_matrix(name, lab, seed):
    given = Calibration(confusion=lab.measured_confusion(100_000), shots=100_000)
    return gatefid.estimate(name, lab, calibration=given, shots=300_000, seed=seed)


def overstated(name, lab, seed):
    given = Calibration([0.03, 0.03], [0.06, 0.06], 20_000)
    return gatefid.estimate(name, lab, calibration=given, shots=20_000, seed=seed)


def with_two_circuits(name, lab, seed):
    """As a plan of format 1 calibrates."""
    plan = gatefid.plan(name, shots=200_000, seed=seed)
    ones = np.ones((2, plan.qubits), np.uint8)
    extra = Settings.of(ones * np.uint8([[4], [5]]), 3 * ones, np.full(2, 100_000))
    settings = Settings.join([plan.settings, replace(extra, gated=np.zeros(2, bool))])
    plan = replace(plan, settings=settings)
    return gatefid.analyze(gatefid.run(plan, lab, seed=seed), plan=plan)


def from_files(name, lab, seed, *, inputs=None, shots=2000, groups=None, calibration_shots=None):
    """Tomography in a table with a column an outcome, where flags are headed `lost`."""
    n, inputs = lab.qubits, inputs or (*FOUR_INPUTS, "X-", "Y-")
    outcomes = ["".join(bits) for bits in itertools.product("01", repeat=n)]
    columns = [*outcomes, *[lab.flag + "0" * (n - 1)] * bool(lab.leakage)]
    heading = ["prepare", "measure", *(f"n_{each}" for each in outcomes), "n_lost"]
    lines = [["qubit"] * bool(groups) + heading[: 2 + len(columns)]]
    for label, device in (groups or {"": lab}).items():
        for prepare in map("".join, itertools.product(inputs, repeat=n)):
            for measure in map("".join, itertools.product("XYZ", repeat=n)):
                found = device.counts(prepare, measure, shots)
                lines.append([label] * bool(groups) + [prepare, measure])
                lines[-1] += [str(found.get(each, 0)) for each in columns]
    with tempfile.TemporaryDirectory() as folder:
        counts, rates = Path(folder, "counts.csv"), Path(folder, "rates.csv")
        counts.write_text("\n".join(map(",".join, lines)))
        if calibration_shots is None:
            return gatefid.analyze(counts, target=name)
        measured = enumerate(lab.measured_rates(calibration_shots).T)
        rows = [f"{qubit},{p},{q},{calibration_shots}" for qubit, (p, q) in measured]
        rates.write_text("\n".join(["qubit,read1_given0,read0_given1,N", *rows]))
        return gatefid.analyze(counts, target=name, calibration=rates)


def two_qubits_in_one_file(name, lab, seed):
    other = Lab(gate=lab.gate, kraus=depolarized(lab.gate, 0.9), seed=seed)
    return from_files(name, lab, seed, groups={"q0": lab, "q1": other})


@dataclass(frozen=True)
class Case:
    """`trusts` marks a case whose error lies in an input that cannot be checked, only named.

    `refused` marks one whose file may be turned down. `share` is the part of the runs that it
    gets, as some take seconds.
    """

    title: str
    gate: str
    fidelity: float
    faults: dict = field(default_factory=dict)
    experiment: Callable = estimated
    trusts: bool = False
    refused: bool = False
    share: float = 1.0

    def __str__(self):
        return self.title


def _with(**options):
    return partial(estimated, **options)


def _rates(**options):
    return partial(with_rates, **options)


_PREP = {"shots": 20_000, "prep_error": [0.01, 0.01]}
# fmt: off
CASES = (
    Case("`t`, a phase ramp of ±0.1 rad", "t", 0.99, {"ramp": 0.1}),
    Case("`cs`, the same ramp, calibrated", "cs", 0.99, {"ramp": 0.1, **USUAL},
         _with(calibrate=True), share=0.3),
    Case("`t`, F_av falls by 0.3", "t", 1, {"fall": 0.3}, _with(shots=20_000)),
    Case("`cx`, F_av falls by 0.3", "cx", 1, {"fall": 0.3}, _with(shots=20_000), share=0.5),
    Case("`cz`, rates overstated by 2% and 3%", "cz", 0.99, READOUT, overstated, share=0.3),
    Case("`ccx`, `two-design`, calibrated, thermal 1%", "ccx", 0.988, USUAL,
         _with(protocol="two-design", calibrate=True, shots=300_000), share=0.1),
    Case("`cz`, `classical`, calibrated, thermal 1%", "cz", 0.988, USUAL,
         _with(protocol="classical", calibrate=True, shots=300_000), share=0.5),
    Case("`ccx`, `auto` at ±0.002, calibrated, thermal 1%", "ccx", 0.988, USUAL,
         _with(calibrate=True, epsilon=0.002, passes=1), share=0.1),
    Case("`cz`, 0.3% double flips, calibrated", "cz", 0.995, BOTH_FLIP,
         _with(calibrate=True, epsilon=0.002), share=0.3),
    Case("the same, with a given confusion matrix", "cz", 0.995, BOTH_FLIP, with_matrix, share=0.3),
    Case("the same, with two calibration circuits", "cz", 0.995, BOTH_FLIP, with_two_circuits,
         share=0.3),
    Case("two circuits, 0.01% double flips", "cz", 0.995, {"both_flip": 1e-4, **READOUT},
         with_two_circuits, share=0.3),
    Case("two `cz`, calibrated, crosstalk of 3.5%", "cz ⊗ cz", 0.9925,
         {"readout": (0.04, 0.01), "crosstalk": -0.035}, _with(calibrate=True, passes=1),
         share=0.05),
    Case("`cz`, pulses 1% short, four inputs", "cz", 0.988, {"short": 0.01},
         partial(from_files, inputs=FOUR_INPUTS, shots=20_000), trusts=True, share=0.3),
    Case("`cz`, pulses 1% short, six inputs", "cz", 0.988, {"short": 0.01},
         partial(from_files, shots=9000), share=0.3),
    Case("`cs`, pulses 1% short, planned", "cs", 0.988, {"short": 0.01}, share=0.5),
    Case("`cz`, `prep_error` that the rates are said to include", "cz", 0.975, USUAL,
         _rates(includes_prep=True, **_PREP), share=0.3),
    Case("the same, where the file does not say", "cz", 0.975, USUAL, _rates(**_PREP), share=0.3),
    Case("`cz`, rates from 500 shots", "cz", 0.975, USUAL, _rates(shots=500), share=0.3),
    Case("the same, with the shots left out", "cz", 0.975, USUAL, _rates(shots=500, stated=False),
         trusts=True, share=0.3),
    Case("`x`, a column of lost shots", "x", 1, {"leakage": 0.1}, from_files),
    Case("`x`, two qubits in one file", "x", 0.99, {}, two_qubits_in_one_file, refused=True),
    Case("`x`, calibration shots headed `N`", "x", 0.98, READOUT,
         partial(from_files, calibration_shots=500)),
    Case("`cs`, 2% leakage that depends on the input, calibrated", "cs", 1,
         {"kraus": leaky_kraus(GATES["cs"], 0.02, 1), **USUAL}, _with(calibrate=True), share=0.3),
)
QUICK_CASES = tuple(case for case in CASES if case.gate in ("t", "x", "cz"))
STOPPING = (
    ("`t` at 0.99, expected 0.999", "t", 0.99, {}, {"expected_fidelity": 0.999}),
    ("`cz` at 0.995, expected 1", "cz", 0.995, {}, {"expected_fidelity": 1}),
    ("`cz` at 0.98", "cz", 0.98, {}, {}),
    ("`x` at 0.985", "x", 0.985, {}, {}),
    ("`cs` at 0.995, expected 1", "cs", 0.995, {}, {"expected_fidelity": 1}),
    ("`cz` at 0.99, calibrated", "cz", 0.99, USUAL, {"calibrate": True}),
)
COSTS = tuple(
    Case(f"`{name}`", name, 0.99, USUAL, _with(calibrate=True, passes=1), share=share)
    for name, share in (("cz", 0.5), ("cs", 0.3), ("ccx", 0.1))
)
# fmt: on


@cache
def _planned_shots(name, calibrate):
    return gatefid.plan(name, calibrate=calibrate, seed=0).shots


def runs_of(case, runs):
    """For each run, the truth and the result, which is None if the input was refused."""
    gate = GATES[case.gate]
    faults = {"kraus": depolarized(gate, case.fidelity), **case.faults}
    if faults.get("fall"):
        faults["ramp_shots"] = 20_000
    elif faults.get("ramp"):
        faults["ramp_shots"] = _planned_shots(case.gate, "readout" in faults)
    lab = Lab(gate=gate, **faults)
    for seed in range(max(round(runs * case.share), min(runs, 2))):
        try:
            with warnings.catch_warnings(action="ignore", category=gatefid.GatefidWarning):
                result = case.experiment(case.gate, lab.restart(seed), seed)
        except gatefid.DataError:
            if not case.refused:
                raise
            result = None
        yield lab.fidelity, result


def tally(case, runs):
    """Runs that cover, give no certificate, miss but name the cause, and miss in silence."""
    found = [0, 0, 0, 0]
    for truth, result in runs_of(case, runs):
        if result is None or result.interval is None:
            found[1] += 1
        elif result.interval[0] <= truth <= result.interval[1]:
            found[0] += 1
        else:
            found[2 if case.trusts and names_its_cause(result) else 3] += 1
    return found


def names_its_cause(result):
    topics = {note.topic for note in result.warnings}
    return Topic.PREPARATION in topics or bool(result.unchecked)


def stopping_bias(case, runs):
    """The mean error in standard errors, its own uncertainty, and the mean number of rounds."""
    _, name, fidelity, faults, options = case
    lab = Lab(gate=GATES[name], kraus=depolarized(GATES[name], fidelity), **faults)
    planner = Planner.choose(load_gate(name), checked_options(lab.qubits, **options))
    errors, trips = [], []
    for seed in range(STOPPING_SHARE * runs):
        lab.restart(seed)
        rounds, fit, _ = run_rounds(
            seeded(planner, seed), lambda plan, _: gatefid.run(plan, lab, passes=1), None, None
        )
        errors.append(fit.estimates[0] - fidelity)
        trips.append(len(rounds))
    return np.mean(errors) / np.std(errors), len(errors) ** -0.5, np.mean(trips)


def cost(case, runs):
    """The shots and the circuits of the plan, and the mean and the most shots of a run."""
    results = [result for _, result in runs_of(case, runs)]
    assert all(result.half_width <= 0.01 for result in results)
    shots = [result.shots for result in results]
    return _planned_shots(case.gate, True), results[0].circuits, round(np.mean(shots)), max(shots)


def main(runs):
    with ProcessPoolExecutor() as pool:
        jobs = [
            [pool.submit(task, case, runs) for case in cases]
            for task, cases in ((tally, CASES), (stopping_bias, STOPPING), (cost, COSTS))
        ]
        tallies, biases, costs = ([job.result() for job in group] for group in jobs)
    print(f"Runs on the model of a laboratory, at delta = {DELTA}.\n")
    print_table(
        ["situation", "covers", "no certificate", "misses, and names the cause", "false"],
        ([case, *found] for case, found in zip(CASES, tallies, strict=True)),
    )
    print_table(
        ["stopping at ±0.01", "bias in standard errors", "rounds"],
        (
            [case[0], f"{bias:+.2f} ± {error:.2f}", f"{rounds:.1f}"]
            for case, (bias, error, rounds) in zip(STOPPING, biases, strict=True)
        ),
    )
    print("Calibrated to ±0.01, at F_av = 0.99, thermal error 1%, and readout errors 1% and 3%.\n")
    print_table(
        ["gate", "planned shots", "circuits", "mean shots", "most shots"],
        ([case, *(f"{x:,}" for x in found)] for case, found in zip(COSTS, costs, strict=True)),
    )
    covered = all(found[3] < significant(sum(found), DELTA, len(CASES)) for found in tallies)
    cheap = costs[0][3] <= MOST_CZ_SHOTS
    print(f"Every row covers, withholds or names its cause: {against(covered)}.")
    print(f"A calibrated `cz` takes at most {MOST_CZ_SHOTS:,} shots: {against(cheap)}.")
    return covered and cheap


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=80, help="for a case; slow ones get a share")
    sys.exit(not main(parser.parse_args().runs))
