"""Measure a CZ with LabOne Q, from plan to counts.

As it stands this runs in emulation, whose bits mean nothing. Replace the setup, its qubits and the
pulses with your own, and connect without emulation.
"""

from collections import Counter

import numpy as np
from laboneq.contrib.example_helpers.generate_device_setup import generate_device_setup_qubits
from laboneq.simple import AcquisitionType, AveragingMode, Experiment, Session, pulse_library

import gatefid
from gatefid.devices import CLIFFORD_ANGLES

X180 = pulse_library.drag(uid="x180", length=32e-9, amplitude=0.8)
FLUX = pulse_library.const(uid="cz", length=48e-9, amplitude=0.3)
READOUT = pulse_library.const(uid="readout", length=1e-6, amplitude=0.5)


class LabOneQCZ:
    runs_sequences = True

    def __init__(self, session, qubits):
        self.session, self.qubits = session, qubits

    def experiment(self, setting):
        before, angles, after = CLIFFORD_ANGLES[setting.layers].transpose(2, 0, 1)
        # A Z rotation is not played. It is taken off the phase of every later pulse.
        phases = (after - np.cumsum(before + after, axis=0)) % (2 * np.pi)
        lines = [qubit.signals for qubit in self.qubits]
        exp = Experiment(signals=[s for qubit in self.qubits for s in qubit.experiment_signals()])
        with exp.acquire_loop_rt(
            count=setting.shots,
            averaging_mode=AveragingMode.SINGLE_SHOT,
            acquisition_type=AcquisitionType.DISCRIMINATION,
        ):
            last = None
            for step in range(len(angles)):
                if step and setting.gated:
                    with exp.section(play_after=last) as last:
                        exp.play(lines[0]["flux"], FLUX)
                with exp.section(play_after=last) as last:
                    for line, angle, phase in zip(lines, angles[step], phases[step], strict=True):
                        exp.play(line["drive"], X180, amplitude=angle / np.pi, phase=phase)
            with exp.section(play_after=last):
                for qubit, line in zip(self.qubits, lines, strict=True):
                    exp.measure(
                        measure_signal=line["measure"],
                        measure_pulse=READOUT,
                        acquire_signal=line["acquire"],
                        integration_kernel=READOUT,
                        handle=qubit.uid,
                        reset_delay=200e-6,
                    )
        return exp

    def sample(self, request):
        for setting in request.settings:
            results = self.session.run(self.experiment(setting))
            bits = [np.ravel(results.get_data(qubit.uid)).real > 0.5 for qubit in self.qubits]
            shots = zip(*bits, strict=True)
            yield setting.number, Counter(f"{int(a)}{int(b)}" for a, b in shots)


def emulated():
    setup, qubits = generate_device_setup_qubits(
        number_qubits=2,
        pqsc=[{"serial": "DEV10001"}],
        hdawg=[{"serial": "DEV8001", "number_of_channels": 8, "options": "HDAWG8/MF/ME/SKW/PC"}],
        shfqc=[
            {
                "serial": "DEV12001",
                "number_of_channels": 6,
                "readout_multiplex": 6,
                "options": "SHFQC/QC6CH",
            }
        ],
        include_flux_lines=True,
    )
    session = Session(setup, configure_logging=False)
    session.connect(do_emulation=True)
    return LabOneQCZ(session, qubits)


if __name__ == "__main__":
    plan = gatefid.plan("cz", protocol="amplified", shots=600, max_depth=20, seed=1)
    counts = gatefid.run(plan, emulated(), passes=1, output="counts.csv")
    print(gatefid.analyze(counts, plan=plan))
