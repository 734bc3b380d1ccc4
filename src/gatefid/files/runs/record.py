"""`run.json`: what the plans and counts of a run do not say."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gatefid.experiment.calibration import Calibration
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.options import Options
from gatefid.experiment.plan import EstimatorName, ProtocolName
from gatefid.experiment.run import Run
from gatefid.files.documents import Kind, document_text, read_document
from gatefid.files.plans.codec import decode_gate, encode_gate
from gatefid.files.plans.schema import Model, StoredGate
from gatefid.files.stamps import origin_of, stamp_of
from gatefid.text.writing import write_atomically
from gatefid.version import __version__

_RUN = Kind(name="run", version=1, writer="`gatefid estimate` or `gatefid plan`")


class _Options(Model):
    """Those that are stored as they stand."""

    protocol: ProtocolName | None
    estimator: EstimatorName
    epsilon: float | None = Field(gt=0)
    relative_epsilon: float | None = Field(gt=0)
    delta: float = Field(gt=0, lt=1)
    shots: int | None = Field(ge=1)
    max_circuits: int | None = Field(ge=1)
    max_depth: int | None = Field(ge=1)
    expected_fidelity: float = Field(ge=0, le=1)
    expected_readout: tuple[float, float]
    bases: tuple[str, str]
    calibrate: bool
    reference: bool
    up_to: Literal["z", "z-around"] | None
    slow_noise: float = Field(ge=0, le=1)
    threshold: float | None
    stop_at_verdict: bool
    probes: bool = False


class _Record(Model):
    written_by: str
    gate: StoredGate
    options: _Options
    seed: str
    """In decimal, as JSON tools round large numbers."""
    device_limits: dict[str, int | float | None]
    calibration: dict[str, Any] | None
    origin: str | None
    stopped: str | None
    bit_order: Literal["big", "little"] | None = None


def write_record(run: Run, path: Path) -> None:
    """Write all of `run` but its rounds."""
    options = run.options
    record = _Record(
        written_by=f"gatefid {__version__}",
        gate=encode_gate(run.gate),
        options=_Options(**{name: getattr(options, name) for name in _Options.model_fields}),
        seed=str(options.seed),
        device_limits=asdict(options.device),
        calibration=None if options.calibration is None else _plain(options.calibration),
        origin=None if run.origin is None else stamp_of(run.origin),
        stopped=run.stopped,
        bit_order=run.bit_order,
    )
    write_atomically(path, document_text(_RUN, record.model_dump(mode="json")), overwrite=True)


def read_record(path: Path) -> Run:
    """The run without its rounds."""
    return read_document(path, _RUN, _decoded)


def _decoded(body: object) -> Run:
    record = _Record.model_validate(body)
    limits: dict[str, Any] = record.device_limits
    options = Options(
        **dict(record.options), seed=int(record.seed), executor=None, device=DeviceLimits(**limits)
    )
    if (given := record.calibration) is not None:
        options = replace(options, calibration=Calibration(**given))
    return Run(
        gate=decode_gate(record.gate),
        options=options,
        origin=None if record.origin is None else origin_of(record.origin),
        stopped=record.stopped,
        bit_order=record.bit_order,
    )


def _plain(calibration: Calibration) -> dict[str, Any]:
    values = {each.name: getattr(calibration, each.name) for each in fields(calibration)}
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}
