import json
import multiprocessing
import os
import signal
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import gatefid
from gatefid.cli.main import main
from gatefid.devices import Simulator

distributed = pytest.importorskip("distributed")

OPTIONS = {"protocol": "B", "estimator": "textbook", "epsilon": 0.3, "delta": 0.3, "seed": 1}


def job(executor):
    return gatefid.estimate("qft:13", Simulator("damping:0.01"), executor=executor, **OPTIONS)


@pytest.fixture(scope="module")
def local():
    return job(None)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as started:
        yield started


def test_results_do_not_depend_on_the_workers(local):
    with ThreadPoolExecutor(5) as threads:
        assert job(threads) == local
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert job(processes) == local


class Saboteur(Executor):
    """Kills one of this test's own workers once some tasks are under way."""

    def __init__(self, inner, victim):
        self.inner, self.victim, self.futures = inner, victim, []

    def submit(self, *arguments):
        self.futures.append(self.inner.submit(*arguments))
        if len(self.futures) == 4:
            self.futures[0].result()
            os.kill(self.victim, signal.SIGKILL)
        return self.futures[-1]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(local, cluster, capsys):
    with distributed.Client(cluster) as client:
        executor = Saboteur(client.get_executor(), next(iter(client.run(os.getpid).values())))
        assert job(executor) == local
        assert len(executor.futures) > 8
    flags = [f"--{name}={value}" for name, value in OPTIONS.items()]
    with pytest.raises(SystemExit):
        main(["plan", "qft:13", *flags, "--scheduler", cluster.scheduler_address, "--json"])
    assert json.loads(capsys.readouterr().out)["id"] == local.plan_id
