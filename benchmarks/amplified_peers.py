"""Accuracy beside Qiskit's interleaved RB and Cirq's XEB, at equal shots on one noisy model.

`amplified_speed` times them on their own stacks.
"""

import functools
import re

import numpy as np

import gatefid
from benchmarks import hardware_cases
from benchmarks import peer_protocols as peers
from benchmarks.amplified import measured
from benchmarks.hardware_model import Hardware
from benchmarks.peer_protocols import SHOTS, Answer
from benchmarks.runs import runs_parser, workers
from benchmarks.sequence_model import (
    SPAM,
    SequenceModel,
    coherent,
    depolarizing,
    noisy,
    pulsed_layers,
)
from benchmarks.tables import against, print_table

ERROR, PULSES = 0.002, 0.0005
NOISES = {"depolarizing": depolarizing, "coherent": coherent}
FAULTS = {
    "half slow": functools.partial(hardware_cases.slow, share=0.5, error=ERROR),
    "70% loss, read as 0": functools.partial(hardware_cases.lossy, share=0.7, reads=0, error=ERROR),
}

RB_DESIGNS = {
    "`InterleavedRB`, 8 samples": {"samples": 8, "full_sampling": False},
    "`InterleavedRB`, 40 samples, `full_sampling`": {"samples": 40, "full_sampling": True},
}
XEB_DESIGNS = {
    "XEB, 20 samples": {"samples": 20, "depths": peers.XEB_DEFAULT},
    "XEB, 128 samples, deeper": {"samples": 128, "depths": peers.XEB_DEEPER},
}
"""For each a usual design, and one with about as many circuits as gatefid takes."""


def ours(plan, device, seed: int) -> Answer:
    result = measured(plan, device, seed)
    found = result.gate_alone or result
    bounds = found.error_interval or (np.nan, np.nan)
    return Answer(found.gate_error, found.stderr, bounds, plan.circuits, plan.gate_applications)


@functools.lru_cache(maxsize=200)
def plan_for(name: str, seed: int, *, error: float = ERROR, reference: bool = False):
    options = {"expected_fidelity": 1 - error, "shots": SHOTS, "reference": reference}
    return gatefid.plan(name, protocol="amplified", seed=seed, **options)


@functools.cache
def _cliffords(noise, pulses: float):
    return peers.clifford_channels(noisy("cz", noise, ERROR), pulsed_layers(scrambling=pulses))


@functools.cache
def _faulty(gate: str, fault: str):
    return FAULTS[fault](gate)


def _rb(device, seed: int) -> dict:
    return {name: peers.interleaved_rb(device, seed, **each) for name, each in RB_DESIGNS.items()}


def _xeb(gate, seed: int) -> dict:
    return {name: peers.xeb(gate, seed, **each) for name, each in XEB_DESIGNS.items()}


def beside_rb(noise, pulses: float, seed: int) -> dict:
    plan = plan_for("cz", seed)
    if pulses:
        plan = plan_for("cz", seed, error=ERROR + pulses, reference=True)
    channel = noisy("cz", noise, ERROR)
    found = ours(plan, SequenceModel(channel, pulsed_layers(scrambling=pulses)), seed)
    device = functools.partial(peers.rb_on_channel, channel, _cliffords(noise, pulses))
    return {"gatefid": found} | _rb(device, seed)


def faulty_beside_rb(fault: str, seed: int) -> dict:
    block = _faulty("cz", fault)
    found = ours(plan_for("cz", seed), Hardware(block), seed)
    return {"gatefid": found} | _rb(functools.partial(peers.rb_on_block, block), seed)


def beside_xeb(noise, seed: int) -> dict:
    channel = noisy("sqrt-iswap", noise, ERROR)
    found = ours(plan_for("sqrt-iswap", seed), SequenceModel(channel), seed)
    return {"gatefid": found} | _xeb(channel, seed)


def faulty_beside_xeb(fault: str, seed: int) -> dict:
    block = _faulty("sqrt-iswap", fault)
    return {"gatefid": ours(plan_for("sqrt-iswap", seed), Hardware(block), seed)} | _xeb(
        block, seed
    )


CASES = {
    **{f"`cz`, {kind}": (beside_rb, noise, 0) for kind, noise in NOISES.items()},
    "`cz`, depolarizing, noisy pulses": (beside_rb, depolarizing, PULSES),
    **{f"`cz`, {fault}": (faulty_beside_rb, fault) for fault in FAULTS},
    **{f"`sqrt-iswap`, {kind}": (beside_xeb, noise) for kind, noise in NOISES.items()},
    **{f"`sqrt-iswap`, {fault}": (faulty_beside_xeb, fault) for fault in FAULTS},
}
"""By name, a function and its arguments before the seed."""


def rows(case: str, runs: list[dict]):
    for method in runs[0]:
        found = Answer(*map(np.array, zip(*(run[method] for run in runs), strict=True)))
        rms, (low, high) = np.sqrt(np.mean((found.error - ERROR) ** 2)), found.bounds.T
        ratio = np.sqrt(np.mean([(run["gatefid"].error - ERROR) ** 2 for run in runs])) / rms
        yield [
            case,
            method,
            f"{found.circuits.mean():,.0f}",
            f"{found.gate_applications.mean() / 1e6:.1f}",
            f"{found.error.mean() / ERROR - 1:+.0%}",
            f"{rms / ERROR:.1%}",
            f"{np.mean(np.abs(found.error - ERROR) <= 1.96 * found.stderr):.0%}",
            f"{np.mean((low <= ERROR) & (high >= ERROR)):.0%}",
            f"{np.nanmedian(high - low) / 2 / ERROR:,.0%}",
            "" if method == "gatefid" else f"{ratio:.2f}, {against(ratio <= 0.5)}",
        ]


def main(runs: int, names: list[str]) -> None:
    print(
        f"{runs} runs of {SHOTS:,} shots at a gate error of {ERROR}, with depths chosen for that "
        f"error on every side. {SPAM} The rows with slow noise (a Z angle on one qubit, constant "
        "in a shot) and with loss have no correlated flips, and depolarizing makes up the rest of "
        f"their error. Noisy pulses depolarize by {PULSES}, and gatefid then spends "
        "part of its shots on a reference. Errors and half-widths are shares of the gate error. "
        "The error bar is ±1.96 standard errors, nominally 95%. The bounds are gatefid's certified "
        "95% interval, RB's systematic bounds, and ±1 of the `layer_fid_std` that Cirq reports.\n"
    )
    heading = ["gate, error", "method", "circuits", "million gates", "bias", "RMS error"]
    heading += ["bar covers", "bounds cover", "their half-width", "our RMS over theirs (aim: 0.5)"]
    with workers() as pool:
        found = (pool.map(functools.partial(*CASES[name]), range(runs)) for name in names)
        cases = zip(names, found, strict=True)
        print_table(heading, (row for name, each in cases for row in rows(name, list(each))))


if __name__ == "__main__":
    parser = runs_parser(__doc__, 50)
    parser.add_argument("--rows", default="", help="a regular expression for the cases' names")
    asked = parser.parse_args()
    main(asked.runs, [name for name in CASES if re.search(asked.rows, name)])
