"""Run a simulated chip with only that part of its noise model which the circuits can meet.

The model of a chip with 150 qubits takes ten seconds to build, and Aer takes longer still to read
it, for every job. The errors of the other qubits change nothing, so they are left out.
"""

import copy
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

from gatefid.devices.qiskit.machine import qubit_numbers
from gatefid.devices.qiskit.runners import BackendRunner, Runner
from gatefid.devices.qiskit.templates import Sweep

Place: TypeAlias = tuple[str, tuple[int, ...]]
"""The name under which a noise model lists an instruction, and its physical qubits."""

_AER = "qiskit_aer.backends.aerbackend.AerBackend.run"
_FAKE = "qiskit_ibm_runtime.fake_provider.fake_backend.FakeBackendV2.run"


class ChipRunner(BackendRunner):
    """Runs circuits on Aer, or on a fake backend, which is Aer with a model of its chip."""

    def __init__(self, backend: Any) -> None:
        super().__init__(backend)
        self.is_fake = _runs_by(backend) == _FAKE
        self.matrices: dict[Hashable, Any] = {}
        self._built: Any = None
        self._asked: set[Place] = set()

    @property
    def is_chip(self) -> bool:
        """Whether only some qubits are coupled. Plain Aer joins any two."""
        return self.is_fake or self.backend.target.build_coupling_map() is not None

    def submit(self, sweeps: Sequence[Sweep], shots: int, seed: int) -> Any:
        if not self.is_chip:  # so its model is small
            return super().submit(sweeps, shots, seed)
        from qiskit_aer import AerSimulator

        places = {place_of(circuit, step) for circuit, _ in sweeps for step in circuit.data}
        simulator = AerSimulator()
        usual = dict(simulator.options.items())
        options = {**dict(self.backend.options.items()), "noise_model": self.model_at(places)}
        simulator.set_options(**{k: v for k, v in options.items() if v is not usual.get(k, v)})
        return BackendRunner(simulator).submit(sweeps, shots, seed)

    def model_at(self, places: set[Place]) -> Any:
        """The backend's noise model, less the gate errors at other places. None if it has none."""
        model = self.backend.options.noise_model
        if self.is_fake and self.backend.sim is None:  # it would build its own on the first job
            model = self._fake_model(places)
        if model is None:
            return None
        part = copy.copy(model)
        part._local_quantum_errors = {
            name: kept
            for name, errors in model._local_quantum_errors.items()
            if (kept := {on: error for on, error in errors.items() if (name, on) in places})
        }
        return part

    def _fake_model(self, places: set[Place]) -> Any:
        """The fake backend's own method builds it, from a calibration that lists only these."""
        backend, fresh = self.backend, places - self._asked
        if not (backend.target and backend._props_dict):
            return backend.options.noise_model
        if fresh or self._built is None:
            listed = backend._props_dict["gates"]
            gates = [each for each in listed if (each["gate"], tuple(each["qubits"])) in fresh]
            part = copy.copy(backend)
            part._props_dict = {**backend._props_dict, "gates": gates}
            model = part._get_noise_model_from_backend_v2()
            if self._built is not None:
                for name, errors in self._built._local_quantum_errors.items():
                    model._local_quantum_errors.setdefault(name, {}).update(errors)
                model._noise_instructions |= self._built._noise_instructions
            self._built, self._asked = model, self._asked | fresh
        return self._built


def quickened(runner: Runner) -> Runner:
    """A `ChipRunner` in place of `runner`, if the backend is known to do nothing else in a job."""
    backend = runner.backend
    if type(runner) is not BackendRunner:
        return runner
    internals = ("sim", "_props_dict", "_get_noise_model_from_backend_v2")
    if _runs_by(backend) == _FAKE and all(hasattr(backend, name) for name in internals):
        from qiskit.utils.optionals import HAS_AER

        return ChipRunner(backend) if HAS_AER else runner
    is_aer = _runs_by(backend) == _AER and type(backend).__name__ == "AerSimulator"
    return ChipRunner(backend) if is_aer else runner


def place_of(circuit: Any, step: Any) -> Place:
    """Aer looks an error up by the label of a gate, or if it has none by its name."""
    return step.label or step.name, qubit_numbers(circuit, step)


def _runs_by(backend: Any) -> str:
    return f"{getattr(backend.run, '__module__', '')}.{getattr(backend.run, '__qualname__', '')}"
