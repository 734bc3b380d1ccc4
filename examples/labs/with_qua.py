"""Measure a CZ with QUA, from plan to counts.

As it stands this prints the program of one sequence. With a server, the counts come from

    machine = QuantumMachinesManager(host=...).open_qm(config)
    counts = gatefid.run(plan, QuaCZ(machine), output="counts.csv")

Replace the names of elements and pulses, and the three functions below, with your own.
"""

from collections import Counter

import numpy as np
from qm import generate_qua_script, qua

import gatefid
from gatefid.devices import CLIFFORD_ANGLES

DRIVES, RESONATORS = ("q0_xy", "q1_xy"), ("rr0", "rr1")


def reset():
    qua.wait(50_000)  # in clock cycles of 4 ns
    qua.reset_frame(*DRIVES)


def cz():
    qua.play("cz", "q0_z")  # with its phase corrections, if it has any


def read(resonator, signal, bit):
    qua.measure("readout", resonator, qua.dual_demod.full("cos", "sin", signal))
    qua.assign(bit, signal > 0.0)


class QuaCZ:
    runs_sequences = True

    def __init__(self, machine):
        self.machine = machine

    def program(self, setting):
        """A loop over the layers, so that a deep sequence takes little memory."""
        with qua.program() as program:
            # In whole turns. A Z rotation is taken off the phase of every later pulse.
            turns = CLIFFORD_ANGLES / (2 * np.pi) * [-1, 2, -1]
            before, amplitude, after = (qua.declare(qua.fixed, value=x.tolist()) for x in turns.T)
            layers = [qua.declare(int, value=gates.tolist()) for gates in setting.layers.T]
            shot, step = qua.declare(int), qua.declare(int)
            streams = [qua.declare_output_stream() for _ in RESONATORS]
            with qua.for_(shot, 0, shot < setting.shots, shot + 1):
                reset()
                with qua.for_(step, 0, step < len(setting.layers), step + 1):
                    if setting.gated:
                        with qua.if_(step > 0):
                            cz()
                        qua.align()
                    for drive, gates in zip(DRIVES, layers, strict=True):
                        qua.frame_rotation_2pi(before[gates[step]], drive)
                        qua.play("x180" * qua.amp(amplitude[gates[step]]), drive)
                        qua.frame_rotation_2pi(after[gates[step]], drive)
                    qua.align()
                for resonator, stream in zip(RESONATORS, streams, strict=True):
                    signal, bit = qua.declare(qua.fixed), qua.declare(bool)
                    read(resonator, signal, bit)
                    qua.save(bit, stream)
                qua.align()
            with qua.stream_processing():
                for resonator, stream in zip(RESONATORS, streams, strict=True):
                    stream.boolean_to_int().buffer(setting.shots).save(resonator)
        return program

    def sample(self, request):
        for setting in request.settings:
            results = self.machine.execute(self.program(setting)).result_handles
            results.wait_for_all_values()
            shots = zip(*(results.get(name).fetch_all() for name in RESONATORS), strict=True)
            yield setting.number, Counter(f"{int(a)}{int(b)}" for a, b in shots)


if __name__ == "__main__":
    plan = gatefid.plan("cz", protocol="amplified", shots=600, max_depth=20, seed=1)
    *_, deepest = plan.settings
    print(generate_qua_script(QuaCZ(machine=None).program(deepest)))
