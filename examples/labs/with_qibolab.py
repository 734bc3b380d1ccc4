"""Measure a CZ with Qibolab, from plan to counts.

As it stands this runs on the dummy platform, whose bits are random. Name your own platform instead.
"""

from collections import Counter

import numpy as np
from qibolab import AcquisitionType, AveragingMode, PulseSequence, create_platform

import gatefid
from gatefid.devices import CLIFFORD_ANGLES


class QibolabCZ:
    runs_sequences = True

    def __init__(self, platform, pair):
        self.platform = platform
        self.natives = [platform.natives.single_qubit[qubit] for qubit in pair]
        self.cz = platform.natives.two_qubit[pair].CZ

    def sequence(self, setting):
        """The pulses of one setting, and the readout of each qubit."""
        before, angles, after = CLIFFORD_ANGLES[setting.layers].transpose(2, 0, 1)
        # A Z rotation is not played. It is taken off the phase of every later pulse.
        phases = after - np.cumsum(before + after, axis=0)
        sequence = PulseSequence()
        for step in range(len(angles)):
            if step and setting.gated:
                sequence |= self.cz()
            layer = PulseSequence()
            for native, angle, phase in zip(self.natives, angles[step], phases[step], strict=True):
                layer += native.R(theta=angle, phi=phase)
            sequence |= layer
        readouts = [native.MZ() for native in self.natives]
        sequence |= readouts[0] + readouts[1]
        return sequence, [readout.acquisitions[0][1].id for readout in readouts]

    def sample(self, request):
        for setting in request.settings:
            sequence, readouts = self.sequence(setting)
            results = self.platform.execute(
                [sequence],
                nshots=setting.shots,
                acquisition_type=AcquisitionType.DISCRIMINATION,
                averaging_mode=AveragingMode.SINGLESHOT,
            )
            shots = zip(*(results[readout] for readout in readouts), strict=True)
            yield setting.number, Counter(f"{int(a)}{int(b)}" for a, b in shots)


if __name__ == "__main__":
    platform = create_platform("dummy")
    platform.connect()
    plan = gatefid.plan("cz", protocol="amplified", shots=600, max_depth=20, seed=1)
    counts = gatefid.run(plan, QibolabCZ(platform, (0, 2)), output="counts.csv")
    platform.disconnect()
    print(gatefid.analyze(counts, plan=plan))
