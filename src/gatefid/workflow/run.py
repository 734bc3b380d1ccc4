"""Run a plan on a device."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from gatefid.devices.base import Device, Request
from gatefid.experiment.counts import Counts
from gatefid.experiment.plan import Plan


def run(
    plan: Plan, device: Device, *, seed: int | None = None, executor: Executor | None = None
) -> Counts:
    """Run every setting of `plan` on `device`."""
    device_seed = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> 1)
    readings = device.sample(Request(plan.gate, plan.settings, device_seed, executor))
    pieces = [reading for reading in readings if isinstance(reading, Counts)]
    return replace(Counts.join(pieces), plan_id=plan.id)
