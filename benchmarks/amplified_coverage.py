"""How often amplified intervals miss under a poor guess, on leakage rates and up to Z rotations.

`amplified_hardware` tries the faults of real qubits. Each run draws its own sequences. The cases of
one gate share that run's plan, which leaves the runs of a case independent.
"""

import sys

import numpy as np
from qiskit import quantum_info as qi
from scipy.optimize import minimize

import gatefid
from benchmarks import sequence_model as model
from benchmarks.amplified import measured
from benchmarks.coverage import significant
from benchmarks.leaky import leaky_kraus, leaky_truth
from benchmarks.runs import runs_asked, workers
from benchmarks.sequence_model import GATES, SequenceModel, infidelity, noisy, transfer
from benchmarks.tables import against, print_table
from gatefid.devices import Channel

ERROR, DELTA = 0.005, 0.05
OPTIONS = {"protocol": "amplified", "relative_epsilon": 0.3, "delta": DELTA}


def judged(result, truth: float, interval: str = "error_interval"):
    """Whether it missed, whether it was withheld, and its half-width over the truth."""
    if getattr(result, interval) is None:
        return False, True, np.nan
    low, high = getattr(result, interval)
    return not low - 1e-12 <= truth <= high + 1e-12, False, (high - low) / 2 / truth


def rotations(angles):
    return model.kron([model.turn("Z", angle) for angle in angles])


def planned(name: str, seed: int) -> dict:
    gate, found = GATES[name], {}
    uneven = model.pulsed_layers(overshoot=0.02, decay=0.002)
    plan = gatefid.plan(name, expected_fidelity=1 - ERROR, seed=seed, **OPTIONS)
    half = noisy(name, model.damping, ERROR / 2)
    found["layers whose errors depend on their gates"] = judged(
        measured(plan, SequenceModel(half, uneven), seed),
        infidelity(model.with_layer(half, uneven), gate),
    )
    kraus = leaky_kraus(gate, ERROR / 2, seed)
    fidelity, leakage = leaky_truth(gate, kraus)
    result = measured(plan, SequenceModel(transfer(*kraus)), seed)
    found["flagged leakage"] = judged(result, 1 - fidelity)
    found["flagged leakage: its rate"] = judged(result, leakage, "leakage_interval")
    return {(name, case): outcome for case, outcome in found.items()}


def adaptive(name: str, seed: int) -> dict:
    """Half of the error is coherent, and the guess is ten times too good or too bad in turn."""
    channel = noisy(name, model.damping, ERROR / 2) @ transfer(GATES[name]).T
    channel = channel @ noisy(name, model.coherent, ERROR / 2)
    guess = 1 - ERROR * (10 if seed % 2 else 0.1)
    result = gatefid.estimate(
        name, SequenceModel(channel), expected_fidelity=guess, seed=seed, **OPTIONS
    )
    case = "`estimate`, half coherent, guess ten times off"
    return {(name, case): judged(result, infidelity(channel, GATES[name]))}


def up_to_z(name: str, protocol: str, seed: int) -> dict:
    """Phases from anywhere on the circle, on a gate with damping and a coherent error."""
    gate, angles = GATES[name], np.random.default_rng(seed).uniform(-np.pi, np.pi, 2)
    amplified = protocol == "amplified"
    size = ERROR if amplified else 4 * ERROR
    channel = transfer(rotations(-angles)) @ model.damping(2, size)
    channel = channel @ noisy(name, model.coherent, size / 4)
    if amplified:
        device, options = SequenceModel(channel), OPTIONS | {"expected_fidelity": 1 - ERROR}
    else:
        device = Channel(qi.Kraus(qi.PTM(channel)).data)
        options = {"protocol": protocol, "delta": DELTA, "expected_fidelity": 1 - size}
    result = gatefid.estimate(name, device, up_to="z", seed=seed, **options)

    def error(phases) -> float:
        return infidelity(channel, rotations(phases).conj() @ gate)

    best = minimize(error, angles, method="SLSQP", tol=1e-9).fun
    case = f'`{protocol}`, `up_to="z"`'
    return {
        (name, f"{case}: with the reported phases"): judged(result, error(result.phases)),
        (name, f"{case}: with the best phases"): judged(result, best),
    }


def one_run(seed: int) -> dict:
    return {
        **planned("cz", seed),
        **adaptive("cz", seed),
        **up_to_z("cz", "amplified", seed),
        **planned("cs", seed),
        **up_to_z("cs", "choi", seed),
    }


def main(runs: int) -> bool:
    with workers() as pool:
        found = list(pool.map(one_run, range(runs)))
    too_many, rows = significant(runs, DELTA, len(found[0])), []
    for name, case in found[0]:
        missed, withheld, widths = np.array([run[name, case] for run in found]).T
        width = "" if withheld.all() else f"{np.nanmedian(widths):.0%}"
        rows.append([f"`{name}`", case, int(missed.sum()), int(withheld.sum()), width])
    print(
        f"{runs:,} runs a case at delta = {DELTA}. Amplified plans expect an error of {ERROR}, and "
        f"aim at ±{OPTIONS['relative_epsilon']:.0%} of it. {model.SPAM} Under `choi` there are "
        "none, and the goal is ±0.01.\n"
    )
    print_table(["gate", "case", "misses", "withheld", "median half-width over truth"], rows)
    covered = all(row[2] < too_many for row in rows)
    print(
        f"No case has {too_many} misses, which would show a rate above delta: {against(covered)}."
    )
    return covered


if __name__ == "__main__":
    sys.exit(not main(runs_asked(__doc__, 300)))
