"""Gate set tomography of a noisy CZ by pyGSTi. `budget_peers` runs this in pyGSTi's environment.

It reads JSON with the gate's Pauli transfer matrix, and prints JSON with the fitted one.
"""

import contextlib
import json
import sys
import time

import numpy as np
import pygsti
from pygsti.modelpacks import smq2Q_XYCPHASE as pack
from pygsti.models.gaugegroup import UnitaryGaugeGroup

CZ = pygsti.baseobjs.Label("Gcphase", (0, 1))


def measured(circuits, asked: dict):
    """Counts from flawless one-qubit gates, the noisy CZ, and the errors of both ends."""
    gates = {label: gate.to_dense() for label, gate in pack.target_model().operations.items()}
    gates[CZ] = np.array(asked["gate"])
    (up, down), rng = asked["readout"], np.random.default_rng(asked["seed"])
    start = np.array([1, 0, 0, 1 - 2 * asked["thermal"]])
    read = np.array([[1 - up, down], [up, 1 - down]]) @ [[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5]]
    data = pygsti.data.DataSet(outcome_labels=["00", "01", "10", "11"])
    for place, circuit in enumerate(circuits):
        state = np.kron(start, start)
        for label in circuit:
            state = gates[label] @ state
        counts = rng.multinomial(
            (asked["shots"] + place) // len(circuits), np.kron(read, read) @ state
        )
        data.add_count_dict(circuit, {f"{k:02b}": int(count) for k, count in enumerate(counts)})
    data.done_adding_data()
    return data


def fitted(asked: dict) -> dict:
    start = time.perf_counter()
    design = pack.create_gst_experiment_design(asked["length"], fpr=True)
    circuits = list(design.all_circuits_needing_data)
    data = pygsti.protocols.ProtocolData(design, measured(circuits, asked))
    protocol = pygsti.protocols.GST(pack.target_model("H+S"), gaugeopt_suite=None, verbosity=0)
    (estimate,) = protocol.run(data, disable_checkpointing=True).estimates.values()
    model = estimate.models["final iteration estimate"].copy()
    model.set_all_parameterizations("full")
    # The one-qubit gates fix the frame, as they do for gatefid.
    model = pygsti.gaugeopt_to_target(
        model,
        pack.target_model("full"),
        item_weights={"gates": 1, "spam": 0, CZ: 0},
        gauge_group=UnitaryGaugeGroup(model.state_space, "pp"),
    )
    return {
        "gate": model.operations[CZ].to_dense().tolist(),
        "circuits": len(circuits),
        "seconds": time.perf_counter() - start,
        "version": pygsti.__version__,
    }


with contextlib.redirect_stdout(sys.stderr):
    found = fitted(json.load(sys.stdin))
json.dump(found, sys.stdout)
