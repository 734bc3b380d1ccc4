"""Many runs of a case: how many, and where."""

import argparse
import multiprocessing
import os
import warnings
from concurrent.futures import ProcessPoolExecutor


def workers() -> ProcessPoolExecutor:
    """A process on each core, with one thread each, and silent."""
    for library in ("OMP", "OPENBLAS", "NUMBA", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(None, context, warnings.simplefilter, ("ignore",))


def runs_parser(description: str, default: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=default, help="for each case")
    return parser


def runs_asked(description: str, default: int) -> int:
    return runs_parser(description, default).parse_args().runs
