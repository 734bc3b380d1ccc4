"""Surveys of Qiskit's models of IBM chips: coverage, precision, time and memory."""

import argparse
import math
import statistics
import time

import gatefid
from benchmarks.amplified_speed import ERROR, cz_layer, sized
from benchmarks.chip_truth import cycle_errors
from benchmarks.measure import isolated
from benchmarks.tables import against, print_table
from gatefid.devices import Simulator
from gatefid.devices.named import named_device

NOISE = ["damping:0.005", "thermal:0.01", "readout:0.01,0.03"]


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def fake_survey(name: str, seed: int):
    """The survey, and its time from the moment that the device is named."""
    return timed(lambda: gatefid.survey(named_device(f"fake:{name}"), seed=seed))


def one_pair(protocol: str) -> float:
    def work():
        device = named_device("fake:fez", qubits=[0, 1])
        gatefid.estimate("cz", device, protocol=protocol, seed=1)

    return timed(work)[1]


def chips(runs: dict, layer_seconds: float):
    for name, count in runs.items():
        found = [isolated(fake_survey, name, seed) for seed in range(count)]
        surveys, seconds = zip(*(each for each, _ in found), strict=True)
        backend = named_device(f"fake:{name}")._runner.backend
        truth = cycle_errors(backend, [(g.gate, g.device_qubits) for g in surveys[0].gates])
        pairs = [(g, truth[g.gate, g.device_qubits]) for each in surveys for g in each.gates]
        certified = [(gate, error) for gate, error in pairs if gate.error_interval]
        misses = sum(not g.error_interval[0] <= e <= g.error_interval[1] for g, e in certified)
        widths = [
            (gate.error_interval[1] - gate.error_interval[0]) / 2 / error
            if gate.error_interval
            else math.inf
            for gate, error in pairs
        ]
        width, wall = statistics.median(widths), statistics.median(seconds)
        memory = max(peak for _, peak in found)
        yield [
            f"`fake:{name}`",
            len(surveys[0].gates),
            count,
            f"{misses} of {len(certified)}",
            (len(pairs) - len(certified)) // count,
            f"±{width:.1%}",
            f"{statistics.median(each.shots for each in surveys):,.0f}",
            f"{statistics.median(each.circuits for each in surveys):,.0f}",
            f"{wall:.0f} s ({wall / layer_seconds:.1f} layers)",
            f"{memory:.2f} GB",
            against(not misses and width <= 0.25 and wall <= 15 * layer_seconds and memory < 2),
        ]


def ring_survey(couplers: int):
    ring = [(qubit, (qubit + 1) % couplers) for qubit in range(couplers)]
    found, seconds = timed(
        lambda: gatefid.survey(Simulator(NOISE), couplers=ring, gate="cz", seed=1)
    )
    return found.shots, found._spread.relative_width, seconds


def growth(couplers: int):
    for count in (couplers, 10 * couplers):
        (shots, width, seconds), memory = isolated(ring_survey, count)
        yield [f"{count:,}", f"{shots:,}", f"±{width:.1%}", f"{seconds:.0f} s", f"{memory:.2f} GB"]


def main(names: list[str], runs: int, couplers: int) -> None:
    if names:
        seconds, _ = isolated(sized, cz_layer(50), 0.0025, ERROR, 0.25)
        print(f"One plan for a layer of 50 CZ gates takes {seconds:.1f} s to its result.\n")
        heading = ["chip", "couplers", "runs", "misses", "no interval", "median gate", "shots"]
        heading += ["circuits", "time", "memory", "±25%, 15 layers, 2 GB"]
        print_table(heading, chips({n: runs if n == "guadalupe" else 1 for n in names}, seconds))
    if "fez" in names:
        times = {protocol: isolated(one_pair, protocol)[0] for protocol in ("auto", "amplified")}
        rows = ([f"`{name}`", f"{own:.1f} s", against(own <= 10)] for name, own in times.items())
        print_table(["`estimate` on one pair of `fake:fez`", "time", "10 s"], rows)
    if couplers:
        print("A ring of CZ gates on the built-in simulator.\n")
        print_table(["couplers", "shots", "median gate", "time", "memory"], growth(couplers))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chips", nargs="*", default=["guadalupe", "torino", "fez"])
    parser.add_argument("--runs", type=int, default=3, help="of guadalupe; the others run once")
    parser.add_argument("--couplers", type=int, default=40, help="and ten times as many; 0 skips")
    arguments = parser.parse_args()
    main(arguments.chips, arguments.runs, arguments.couplers)
