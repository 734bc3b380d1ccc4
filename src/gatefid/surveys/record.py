"""`survey.json`: the couplers of a survey, its layers and its options. Each layer is a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from gatefid.devices.chips.chip import Coupler, Point
from gatefid.errors import DataError
from gatefid.experiment.hardware import QubitLabel
from gatefid.files.documents import Kind, document_text, read_document
from gatefid.files.plans.schema import Model
from gatefid.surveys.tables import csv_text
from gatefid.targets.kinds import Endianness
from gatefid.text.writing import write_atomically
from gatefid.version import __version__

_SURVEY = Kind(name="survey", version=1, writer="`gatefid survey`")


class SurveyOptions(Model):
    """Those of `survey`, checked. The limits are for all the layers together."""

    relative_epsilon: float | None = Field(gt=0, lt=1)
    delta: float = Field(gt=0, lt=1)
    slow_noise: float = Field(ge=0, le=1)
    expected_fidelity: float = Field(ge=0, le=1)
    shots: int | None = Field(ge=1)
    max_circuits: int | None = Field(ge=1)
    max_depth: int | None = Field(ge=1)
    seed: int = Field(ge=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """All of a survey but its runs.

    Attributes:
        layers: The couplers of each. Number k has the qubits 2k and 2k + 1 of the layer's plans.
        by_laboratory: Whether it was begun without a device.
        bit_order: That of the outcomes in a laboratory's counts files.
        probes: Whether each layer ends with probes, for error budgets.
    """

    layers: tuple[tuple[Coupler, ...], ...]
    positions: dict[QubitLabel, Point]
    options: SurveyOptions
    by_laboratory: bool
    bit_order: Endianness = "big"
    probes: bool = False

    @property
    def couplers(self) -> list[Coupler]:
        return [coupler for layer in self.layers for coupler in layer]


class _StoredCoupler(Model):
    qubits: tuple[int | str, int | str]
    gate: str
    reported: float | None = Field(ge=0, le=1)
    reported_layer: float | None = Field(ge=0)


class _Stored(Model):
    written_by: str
    layers: list[list[_StoredCoupler]] = Field(min_length=1)
    positions: list[tuple[int | str, float, float]]
    options: dict[str, int | float | None]
    seed: str
    """In decimal, as JSON tools round large numbers."""
    by_laboratory: bool
    bit_order: Literal["big", "little"]
    probes: bool = False


def record_path(folder: Path) -> Path:
    return folder / "survey.json"


def layer_path(folder: Path, place: int) -> Path:
    """The run folder of a layer. They are numbered from 1."""
    return folder / f"layer-{place + 1}"


def write_record(record: Record, folder: Path) -> None:
    stored = _Stored(
        written_by=f"gatefid {__version__}",
        layers=[[_StoredCoupler(**vars(each)) for each in layer] for layer in record.layers],
        positions=[(qubit, *place) for qubit, place in record.positions.items()],
        options=record.options.model_dump(exclude={"seed"}),
        seed=str(record.options.seed),
        by_laboratory=record.by_laboratory,
        bit_order=record.bit_order,
        probes=record.probes,
    )
    text = document_text(_SURVEY, stored.model_dump(mode="json"))
    write_atomically(record_path(folder), text, overwrite=True)


def write_qubits(layer: Sequence[Coupler], folder: Path) -> None:
    """Tell a laboratory which of its qubits each qubit of a layer's plans stands for."""
    labels = [qubit for coupler in layer for qubit in coupler.qubits]
    rows = [{"qubit": place, "device_qubit": label} for place, label in enumerate(labels)]
    write_atomically(folder / "qubits.csv", csv_text(rows), overwrite=True)


def read_record(folder: Path) -> Record:
    """Raises DataError if the folder holds no survey, or a damaged one."""
    if not record_path(folder).is_file():
        raise DataError(
            f"{folder} holds no survey.", "Give the folder that `gatefid survey -o` wrote."
        )
    return read_document(record_path(folder), _SURVEY, _decoded)


def _decoded(body: object) -> Record:
    stored = _Stored.model_validate(body)
    return Record(
        layers=tuple(tuple(Coupler(**dict(each)) for each in layer) for layer in stored.layers),
        positions={qubit: (x, y) for qubit, x, y in stored.positions},
        options=SurveyOptions.model_validate({**stored.options, "seed": int(stored.seed)}),
        by_laboratory=stored.by_laboratory,
        bit_order=stored.bit_order,
        probes=stored.probes,
    )
