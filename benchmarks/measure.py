"""Time and memory of one piece of work, in a process of its own."""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import gatefid
from gatefid.devices import Simulator


def seconds(work, repeats: int = 1) -> float:
    """The best of some repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def warm_up() -> None:
    """Import the modules and load the compiled kernels, on gates that no benchmark uses."""
    warnings.simplefilter("ignore", gatefid.GatefidWarning)
    gatefid.estimate("haar:1:9", Simulator("damping:0.1"))
    gatefid.plan("qft:8", protocol="B", estimator="textbook", epsilon=0.5, delta=0.5)


def _in_child(function, arguments):
    warm_up()
    found = function(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return found, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def isolated(function, *arguments):
    """What the function returns, and the peak memory of its process in GB. No design is cached."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_in_child, function, arguments).result()
