"""A stand-in for IBM's service, which runs jobs on this machine and never opens a connection."""

from types import SimpleNamespace

import qiskit_ibm_runtime
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2


class CloudJob:
    def __init__(self, cloud, pubs, shots):
        self.cloud, self.number = cloud, len(cloud.jobs)
        self.pubs, self.shots = [SamplerPub.coerce(pub, shots) for pub in pubs], shots

    def job_id(self):
        return f"job{self.number}"

    def status(self):
        if self.cloud.offline:
            raise ConnectionError("no route")
        return "ERROR" if self.number in self.cloud.failing else "DONE"

    def result(self):
        if self.number in self.cloud.interrupting:
            self.cloud.interrupting.remove(self.number)
            raise KeyboardInterrupt
        if self.status() == "ERROR":
            raise RuntimeError("the fridge warmed up")
        return AerSampler(seed=10**6 * self.number).run(self.pubs).result()


class Cloud:
    """The service. `failing` and `interrupting` hold job numbers, and `quota` caps the jobs."""

    def __init__(self, monkeypatch):
        self.jobs, self.batches = [], []
        self.failing, self.interrupting = set(), set()
        self.offline, self.quota = False, None
        self.chip = FakeManilaV2()
        self.chip.service = self
        monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: self)
        monkeypatch.setattr(qiskit_ibm_runtime, "Batch", self._batch)
        monkeypatch.setattr(qiskit_ibm_runtime, "SamplerV2", self._sampler)

    @property
    def shots(self):
        return sum(job.shots * pub.size for job in self.jobs for pub in job.pubs)

    def backend(self, name):
        if name != "ibm_mock":
            raise LookupError("No backend matches the criteria.")
        return self.chip

    def job(self, job_id):
        if self.offline:
            raise ConnectionError("no route")
        return self.jobs[int(job_id.removeprefix("job"))]

    def _batch(self, backend):
        batch = SimpleNamespace(closed=False)
        batch.close = lambda: setattr(batch, "closed", True)
        self.batches.append(batch)
        return batch

    def _sampler(self, mode):
        def run(pubs, shots):
            assert not mode.closed
            if len(self.jobs) == self.quota:
                raise RuntimeError("too many pending jobs")
            self.jobs.append(CloudJob(self, pubs, shots))
            return self.jobs[-1]

        return SimpleNamespace(run=run)
