"""How often amplified intervals miss the truth under the faults that real qubits have.

Each run draws its own sequences. In the mode `plan`, the cases of one gate share that run's plan,
which leaves the runs of a case independent.
"""

import collections
import functools
import itertools
import re
import sys
from typing import NamedTuple

import numpy as np

import gatefid
from benchmarks.coverage import significant
from benchmarks.hardware_cases import CASES, ERROR, Case, Promise
from benchmarks.hardware_model import SPAM
from benchmarks.runs import runs_parser, workers
from benchmarks.tables import against, print_table

DELTA, STEADY_WITHHELD = 0.05, 0.01
MODES = {
    "default": {},
    "budget": {"shots": 30_000},
    "fine": {"relative_epsilon": 0.1},
    "plan": {"expected_fidelity": 1 - ERROR},
    "verdict": {"threshold": 1 - 0.96 * ERROR, "stop_at_verdict": True},
}
"""The options of `estimate`, or in the mode `plan` those of a single plan."""

HEADING = ["case", "mode", "misses", "of them unwarned", "withheld", "warned", "mean bias"]
HEADING += ["half-width", "shots", "circuits", "promise"]


class Run(NamedTuple):
    """What one run gave. The bias and the half-width are shares of the true error."""

    missed: bool
    withheld: bool
    bias: float
    half_width: float
    shots: int
    circuits: int
    warnings: tuple[str, ...]


@functools.lru_cache(maxsize=1000)
def _plan(gates: tuple[str, ...], **options):
    return gatefid.plan(Case(gates=gates, make=list).target, **options)


def one_run(name: str, mode: str, extra: dict, seed: int) -> Run:
    """A layer misses if the whole or any block does. Its bias and width are its first block's."""
    case = CASES[name]
    device = case.device()
    options = {"protocol": "amplified", "delta": DELTA, "seed": seed} | MODES[mode] | extra
    if case.max_depth:
        options["max_depth"] = case.max_depth
    if mode == "plan":
        plan = _plan(case.gates, **options)
        result = gatefid.analyze(gatefid.run(plan, device, seed=seed), plan=plan)
    else:
        result = gatefid.estimate(case.target, device, **options)
    claims = [(result, case.truth(device))]
    if len(case.gates) > 1:
        claims = [*zip(result.blocks, device.block_errors, strict=True), *claims]
    given = [(claim.error_interval, truth) for claim, truth in claims if claim.error_interval]
    first, error = claims[0]
    low, high = first.error_interval or (np.nan, np.nan)
    return Run(
        missed=any(not low - 1e-12 <= truth <= high + 1e-12 for (low, high), truth in given),
        withheld=len(given) < len(claims),
        bias=np.nan if first.gate_error is None else first.gate_error / error - 1,
        half_width=(high - low) / 2 / error,
        shots=result.shots,
        circuits=result.circuits,
        warnings=tuple(map(str, result.warnings)),
    )


def keeps_promise(promise: Promise, mode: str, runs: list[Run], rows: int) -> bool | None:
    """None where nothing is promised. A count fails once it is significant over all the rows."""
    if promise is Promise.NOTHING or (promise is Promise.ADAPTS and mode == "plan"):
        return None
    misses = [run for run in runs if run.missed]
    if promise is Promise.WARNS:
        misses = [run for run in runs if not any("convention" in text for text in run.warnings)]
    if len(misses) >= significant(len(runs), DELTA, rows):
        return False
    withheld = sum(run.withheld for run in runs)
    return promise is not Promise.STEADY or withheld < significant(len(runs), STEADY_WITHHELD, rows)


def _share(average, values, form: str) -> str:
    known = [value for value in values if not np.isnan(value)]
    return format(average(known), form) if known else ""


def _cells(runs: list[Run]) -> list:
    return [
        sum(run.missed for run in runs),
        sum(run.missed and not run.warnings for run in runs),
        sum(run.withheld for run in runs),
        sum(bool(run.warnings) for run in runs),
        _share(np.mean, [run.bias for run in runs], "+.0%"),
        _share(np.median, [run.half_width for run in runs], ".0%"),
        f"{np.median([run.shots for run in runs]):,.0f}",
        f"{np.median([run.circuits for run in runs]):,.0f}",
    ]


def _commonest_warnings(runs: list[Run]) -> str:
    texts = (re.sub(r"\d[\d.,]*", "#", text)[:90] for run in runs for text in run.warnings)
    return "; ".join(f"{n} × {text}" for text, n in collections.Counter(texts).most_common(3))


def main(runs: int, names: list[str], modes: list[str], extra: dict, *, quote: bool) -> bool:
    listed = ", ".join(f"`{mode}` is {MODES[mode] | extra}" for mode in modes)
    print(
        f"{runs:,} runs a row at delta = {DELTA}, on gates with an error of about {ERROR}. {SPAM} "
        f"The mode {listed}. A number in a case's name is that fault's share of the error. The "
        "bias and the half-width are shares of the true error. The half-width, the shots and the "
        "circuits are medians.\n"
    )
    pairs, verdicts = list(itertools.product(names, modes)), []

    def rows(pool):
        for name, mode in pairs:
            work = functools.partial(one_run, name, mode, extra)
            found = list(pool.map(work, range(runs), chunksize=1 + runs // 60))
            kept = keeps_promise(CASES[name].promise, mode, found, len(pairs))
            verdicts.append(kept is not False)
            row = [name, mode, *_cells(found), "none" if kept is None else against(kept)]
            yield row + [_commonest_warnings(found)] * quote

    with workers() as pool:
        print_table(HEADING + ["warnings"] * quote, rows(pool))
    print(
        f"No row with a promise has {significant(runs, DELTA, len(pairs))} misses, which would "
        f"show a rate above delta, steady noise is not shown to be withheld more than once in "
        f"{1 / STEADY_WITHHELD:.0f}, and swapped columns draw their warning: "
        f"{against(all(verdicts))}."
    )
    return all(verdicts)


if __name__ == "__main__":
    parser = runs_parser(__doc__, 300)
    parser.add_argument("--rows", default="", help="a regular expression for the cases' names")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES)[:4])
    parser.add_argument("--slow-noise", type=float, help="in place of the default")
    parser.add_argument("--warnings", action="store_true", help="quote the commonest ones")
    asked = parser.parse_args()
    chosen = [name for name in CASES if re.search(asked.rows, name)]
    if not chosen:
        parser.error(f"No case matches. The cases are: {'; '.join(CASES)}.")
    given = {} if asked.slow_noise is None else {"slow_noise": asked.slow_noise}
    sys.exit(not main(asked.runs, chosen, asked.modes, given, quote=asked.warnings))
