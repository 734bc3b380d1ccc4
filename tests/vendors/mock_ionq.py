"""A stand-in for the client behind IonQ's real Cirq and Qiskit classes. It opens no connection.

It gets what their serializers wrote, and runs that. `IonQProvider` is never made: it goes online.
"""

import json

import cirq
import cirq_ionq
import numpy as np
from qiskit_ionq.helpers import qiskit_to_ionq
from qiskit_ionq.ionq_backend import IonQBackend

_FIXED = {"x": cirq.X, "y": cirq.Y, "z": cirq.Z, "v": cirq.X**0.5, "s": cirq.S, "t": cirq.T}
_FIXED |= {f"{name}i": _FIXED[name] ** -1 for name in "vst"}


def _operation(step):
    on = [cirq.LineQubit(q) for q in step.get("targets") or [step["target"]]]
    name = step["gate"]
    if name == "ms":
        phi0, phi1 = step["phases"]
        return cirq_ionq.MSGate(phi0=phi0, phi1=phi1, theta=step.get("angle", 0.25)).on(*on)
    if name == "zz":
        return cirq_ionq.ZZGate(theta=step.get("angle", step.get("phase"))).on(*on)
    if name in ("gpi", "gpi2"):
        return (cirq_ionq.GPIGate if name == "gpi" else cirq_ionq.GPI2Gate)(phi=step["phase"])(*on)
    if name == "cnot":
        return cirq.CNOT(cirq.LineQubit(step["control"]), *on)
    if name in _FIXED:
        return _FIXED[name].on(*on)
    return getattr(cirq, name)(step["rotation"]).on(*on)


class Client:
    """`jobs` holds each job as it was sent. Those whose numbers are in `lost` are out of reach."""

    def __init__(self):
        self.jobs, self.lost, self.rng = [], set(), np.random.default_rng(0)

    @property
    def programs(self):
        return [job["input"] for job in self.jobs]

    def cirq_sampler(self, target="qpu.forte-1"):
        service = cirq_ionq.Service(remote_host="http://unused.invalid", api_key="none")
        service._client = self
        return service.sampler(target, seed=5)

    def qiskit_backend(self, name="ionq_qpu.forte-1", gateset="native"):
        backend = IonQBackend(
            provider=None, name=name, description="", gateset=gateset, num_qubits=4, simulator=False
        )
        backend._client = self
        return backend

    def create_job(self, serialized_program, repetitions, target, **_):
        sent = serialized_program
        settings = {"error_mitigation": sent.error_mitigation}
        metadata = {**sent.metadata, "shots": str(repetitions)}
        job = {"input": sent.input, "backend": target, "settings": settings, "metadata": metadata}
        return self._accept({**job, "shots": repetitions})

    def submit_job(self, job):
        return self._accept(
            json.loads(qiskit_to_ionq(job.circuit, job.backend(), job._passed_args))
        )

    def _accept(self, job):
        self.jobs.append(job)
        return {"id": str(len(self.jobs) - 1)}

    def get_job(self, job_id):
        job = self.jobs[int(job_id)]
        return {
            **job,
            "id": job_id,
            "status": "completed",
            "stats": {"qubits": job["input"]["qubits"]},
            "results": {"probabilities": {"url": job_id}},
            "execution_duration_ms": 1,
        }

    retrieve_job = get_job

    def get_results(self, job_id=None, results_url=None, **_):
        """Frequencies by outcome, with qubit 0 the least significant bit."""
        number = int(job_id or results_url)
        if number in self.lost:
            raise ConnectionError("the line is down")
        job = self.jobs[number]
        qubits = cirq.LineQubit.range(job["input"]["qubits"])
        circuit = cirq.Circuit(map(_operation, job["input"]["circuit"]))
        state = circuit.final_state_vector(qubit_order=qubits[::-1], dtype=complex)
        chances = abs(state) ** 2 / sum(abs(state) ** 2)
        if job["backend"] != "simulator":
            chances = self.rng.multinomial(job["shots"], chances) / job["shots"]
        return {str(outcome): float(chance) for outcome, chance in enumerate(chances) if chance}
