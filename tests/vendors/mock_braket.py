"""A stand-in for the session behind Braket's real `AwsDevice` and `AwsQuantumTask`.

It checks each program against the device's capabilities, and runs it on the local simulator.
"""

import json
import re

import numpy as np
from braket.aws import AwsDevice
from braket.default_simulator import StateVectorSimulator
from braket.schema_common import BraketSchemaBase
from braket.task_result import ProgramSetExecutableFailure

ARN = "arn:aws:braket:nowhere-1::device/qpu/mock/Line"

NATIVES = {
    "iqm": ["prx", "cz", "barrier"],
    "rigetti": ["rx", "rz", "iswap", "barrier"],
    "ionq": ["GPI", "GPI2", "MS"],
    "forte": ["GPI", "GPI2", "ZZ"],
    "aqt": ["prx", "rz", "xx"],
}


def capabilities(natives, *, verbatim, sets, fewest, price):
    """A line of qubits 1, 2, 3."""
    actions = {
        "braket.ir.openqasm.program": {
            "actionType": "braket.ir.openqasm.program",
            "version": ["1"],
            "supportedOperations": ["h", "i", "x", "rx", "ry", "rz", "cnot", "cz"],
            "supportedPragmas": ["verbatim"] if verbatim else [],
            "disabledQubitRewiringSupported": verbatim,
        }
    }
    if sets:
        actions["braket.ir.openqasm.program_set"] = {
            "actionType": "braket.ir.openqasm.program_set",
            "version": ["1"],
            "maximumExecutables": sets,
            "maximumTotalShots": 200_000,
        }
    return {
        "braketSchemaHeader": {
            "name": "braket.device_schema.iqm.iqm_device_capabilities",
            "version": "1",
        },
        "service": {
            "executionWindows": [],
            "shotsRange": [fewest, 20_000],
            "deviceCost": {"price": price, "unit": "shot"},
        },
        "action": actions,
        "paradigm": {
            "qubitCount": 3,
            "nativeGateSet": natives,
            "connectivity": {"fullyConnected": False, "connectivityGraph": {"2": ["1", "3"]}},
        },
        "deviceParameters": {},
    }


class Session:
    """`fates` gives tasks, by their number, another end than COMPLETED: FAILED, PARTLY or LOST."""

    region = "nowhere-1"

    def __init__(self, kind="iqm", *, verbatim=True, sets=100, fewest=1, price=0.001):
        self.capabilities = capabilities(
            NATIVES[kind], verbatim=verbatim, sets=sets, fewest=fewest, price=price
        )
        self.sizes = []
        self.verbatim, self.fewest = verbatim, fewest
        self.natives = {name.lower() for name in NATIVES[kind]}
        self.tasks, self.programs, self.shots, self.fates = [], [], 0, {}
        self.rng = np.random.default_rng(0)

    def device(self):
        return AwsDevice(ARN, aws_session=self)

    def default_bucket(self):
        return "bucket"

    def get_device(self, arn):
        if arn != ARN:
            raise ValueError(f"'{arn}' not found")
        described = {"deviceName": "Line", "deviceStatus": "ONLINE", "deviceType": "QPU"}
        return {**described, "deviceCapabilities": json.dumps(self.capabilities)}

    def create_quantum_task(self, *, action, shots, **_):
        work = BraketSchemaBase.parse_raw_schema(action)
        sources = [program.source for program in getattr(work, "programs", [work])]
        assert self.fewest <= shots / len(sources) <= 20_000
        for source in sources if self.verbatim else ():
            box, after = re.search(
                r"b;\n#pragma braket verbatim\nbox{\n(.*)}(.*)", source, re.S
            ).groups()
            assert set(re.findall(r"^\w+", box, re.M)) <= self.natives
            assert all("= measure $" in line for line in after.strip().splitlines())
        self.programs += sources
        self.sizes.append(len(action.encode()))
        self.shots += shots
        self.tasks.append((work, shots))
        return f"arn:aws:braket:nowhere-1:0:quantum-task/{len(self.tasks) - 1}"

    def get_quantum_task(self, arn):
        number = int(arn.rpartition("/")[2])
        fate = self.fates.get(number, "COMPLETED")
        if fate == "LOST":
            raise ConnectionError("the line is down")
        return {
            "status": "COMPLETED" if fate == "COMPLETED" else "FAILED",
            "failureReason": "the fridge is warm",
            "actionMetadata": {"actionType": self.tasks[number][0].braketSchemaHeader.name},
            "outputS3Bucket": "bucket",
            "outputS3Directory": str(number),
        }

    def retrieve_s3_object_body(self, bucket, key):
        number = int(key.partition("/")[0])
        if self.fates.get(number) == "FAILED":
            raise LookupError("no such key")
        work, shots = self.tasks[number]
        result = _Seeded(self.rng).run(work, shots=shots)
        if self.fates.get(number) == "PARTLY":
            reason = {
                "failureReason": "the fridge is warm",
                "retryable": True,
                "category": "DEVICE",
            }
            failure = ProgramSetExecutableFailure(inputsIndex=0, failureMetadata=reason)
            result.programResults[-1].executableResults = [failure]
        return result.json()


def forte():
    """One circuit a task, at least 100 shots, and 8 cents a shot."""
    return Session("forte", sets=0, fewest=100, price=0.08)


class _Seeded(StateVectorSimulator):
    def __init__(self, rng):
        super().__init__()
        self.rng = rng

    def initialize_simulation(self, **options):
        simulation = super().initialize_simulation(**options)
        simulation._rng_generator = self.rng
        return simulation
