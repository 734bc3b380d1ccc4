"""What is needed to reproduce a result, as labelled lines."""

import numpy as np

from gatefid.experiment.calibration import Calibration
from gatefid.experiment.hardware import qubits_text
from gatefid.experiment.origin import period_text
from gatefid.experiment.settings import Settings
from gatefid.report.rows import Rows
from gatefid.results.findings import Findings
from gatefid.version import __version__


def provenance_rows(result: Findings) -> Rows:
    """Options go by the names of their keyword arguments."""
    plans = [plan for plan, _ in result._data]
    planned = result.seed is not None
    options = {
        "protocol": ("auto" if result.reason else result.protocol) if planned else None,
        "estimator": result.estimator if planned else None,
        "epsilon": result.epsilon,
        "relative_epsilon": result.relative_epsilon,
        "slow_noise": plans[0].slow_noise if plans else None,
        "up_to": "z-around" if result.phases_before else result.phases and "z",
        "delta": plans[0].delta if plans else float(f"{1 - result.confidence:.12g}"),
        "expected_fidelity": plans[0].expected_fidelity if plans else None,
        "bases": "/".join(result.bases) if result.bases and planned else None,
        "threshold": result.threshold,
        "calibrate": (bool(plans) and _calibrates(plans[0].settings)) or None,
        "reference": result.reference is not None or None,
    }
    rows = [
        ("Version", f"gatefid {__version__}, NumPy {np.__version__}"),
        ("Options", ", ".join(f"{k}={v!r}" for k, v in options.items() if v is not None)),
        ("Seed", "none" if result.seed is None else str(result.seed)),
    ]
    if result.device is not None and result.measured is not None:
        qubits = f", qubits {qubits_text(result.device_qubits)}" if result.device_qubits else ""
        rows += [("Device", result.device + qubits), ("Measured", period_text(*result.measured))]
    if not plans:
        return [*rows, ("Plan", result.plan_id)]
    gate = plans[0].gate
    rows.append(("Target digest", gate.target.digest))
    if run := gate.digest.removeprefix(gate.target.digest):
        rows.append(("Implementation digest", run))
    for index, (plan, counts) in enumerate(result._data, 1):
        draws = "" if plan.draws is None else f", {plan.draws:,} draws"
        rows.append(
            (
                f"Plan of round {index}" if len(plans) > 1 else "Plan" if planned else "Data",
                f"{plan.id}: {counts.shots:,} shots, {plan.circuits:,} circuits{draws}; "
                f"counts digest {counts.digest().hex()[:16]}",
            )
        )
    if result.reference:
        rows.append(("Reference plan", result.reference.plan_id))
    return rows


def _calibrates(settings: Settings) -> bool:
    return settings.layers is None and not settings.gated.all()


def calibration_table(calibration: Calibration) -> list[list[str]]:
    """A heading and a row a qubit, with the columns of a calibration file."""
    qubits = len(calibration.read1_given0)
    columns = {"qubit": [str(qubit) for qubit in range(qubits)]}
    for name in ("read1_given0", "read0_given1", "prep_error"):
        if (rates := getattr(calibration, name)) is not None:
            columns[name] = [f"{rate:.8g}" for rate in rates]
    if calibration.shots is not None:
        pairs = np.broadcast_to(calibration.shots, (2, qubits)).T.tolist()
        columns["shots"] = [" / ".join(map(str, dict.fromkeys(pair))) for pair in pairs]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
