"""Counts from the independent model of a laboratory."""

import numpy as np

from benchmarks.lab_model import GATES, Lab, depolarized
from gatefid.experiment.calibration import Calibration
from tests import oracle

USUAL = {"thermal": 0.01, "readout": (0.01, 0.03)}


def lab(name, fidelity=0.99, **faults):
    return Lab(gate=GATES[name], kraus=depolarized(GATES[name], fidelity), **faults)


def table_of(plan, device):
    return np.array([device.chances(s.prepare, s.measure, s.gated) for s in plan.settings])


def exact_counts(plan, device):
    return oracle.counts_of(np.rint(table_of(plan, device) * 1e13), plan)


def rates(pair, n, shots=None, prep_error=None, includes_prep=None):
    p, q, shots, prep_error = (
        None if value is None else np.broadcast_to(value, n) for value in (*pair, shots, prep_error)
    )
    return Calibration(p, q, shots, prep_error, includes_prep=includes_prep)


def matrix(confusion, shots=None, **fields):
    d = len(confusion)
    bits = np.arange(d)[:, None] >> np.arange(d.bit_length() - 2, -1, -1) & 1
    ones = bits.T @ confusion
    return Calibration(
        (ones * (1 - bits.T)).sum(axis=1) * 2 / d,
        ((1 - ones) * bits.T).sum(axis=1) * 2 / d,
        confusion=confusion,
        confusion_shots=None if shots is None else np.full(d, shots),
        **fields,
    )
