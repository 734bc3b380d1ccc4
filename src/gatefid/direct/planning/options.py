"""The options that bear on the choice of a design, with names resolved to what they stand for."""

from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Self

from gatefid.direct.designs.table import ESTIMATORS, Estimator
from gatefid.direct.protocols.base import Protocol
from gatefid.direct.protocols.table import PROTOCOLS
from gatefid.experiment.calibration import Calibration
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.options import Options


@dataclass(frozen=True, kw_only=True)
class DesignOptions:
    """The fields mean what they do in `Options`. `protocol` is None for `auto`."""

    protocol: Protocol | None
    estimator: Estimator
    epsilon: float | None
    delta: float
    shots: int | None
    max_circuits: int | None
    expected_fidelity: float
    expected_readout: tuple[float, float]
    bases: tuple[str, str]
    calibrate: bool
    seed: int
    executor: Executor | None
    calibration: Calibration | None
    device: DeviceLimits
    reserved_circuits: int = 0
    """Circuits that count towards `max_circuits` but are not the design's."""

    @classmethod
    def of(cls, options: Options) -> Self:
        names = {each.name for each in fields(cls)} & {each.name for each in fields(options)}
        values = {name: getattr(options, name) for name in names}
        values["protocol"] = PROTOCOLS[options.protocol] if options.protocol else None
        values["estimator"] = ESTIMATORS[options.estimator]
        return cls(**values)
