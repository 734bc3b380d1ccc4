"""The schema of a plan file, format version 3. `Plan` explains most of its keys.

Versions 1 and 2 are the same but for the keys that have a default here. Version 2 added `layers`,
`sequences`, `source`, `relative_epsilon` and `expected_readout`, and version 3 the others.

A change here or in `files/runs/record.py` needs a new version number. The files in
`tests/files/format_*` and `tests/files/release_2` stand for users' data, and are never rewritten.
"""

import base64
import math
import zlib
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from gatefid.arrays import Array
from gatefid.experiment.plan import EstimatorName, ProtocolName
from gatefid.limits import MAX_CELLS, MAX_QUBITS
from gatefid.targets.factors import MAX_AMPLIFIED_QUBITS

Kind = Literal["u1", "i8", "f8", "c16"]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Packed(Model):
    """An array: little-endian, row by row, deflated, in base 64."""

    dtype: Kind
    shape: list[Annotated[int, Field(ge=0)]]
    data: str

    @classmethod
    def of(cls, array: Array, dtype: Kind) -> "Packed":
        raw = np.ascontiguousarray(array, f"<{dtype}").tobytes()
        return cls(
            dtype=dtype,
            shape=list(array.shape),
            data=base64.b64encode(zlib.compress(raw, 1)).decode(),
        )

    def array(self, dtype: Kind, *shape: int | None) -> Array:
        """The array, which must have this type and shape (None for any length)."""
        fits = len(shape) == len(self.shape) and all(
            wanted in (None, found) for wanted, found in zip(shape, self.shape, strict=True)
        )
        size = math.prod(self.shape) * np.dtype(dtype).itemsize
        if dtype != self.dtype or not fits or size > 4 * MAX_CELLS:
            raise ValueError(f"an array has type {self.dtype} and shape {self.shape}")
        raw = zlib.decompressobj().decompress(base64.b64decode(self.data), size + 1)
        array = np.frombuffer(raw, f"<{dtype}").reshape(self.shape).astype(dtype)
        if not np.isfinite(array).all():
            raise ValueError("an array is not finite")
        return array


class StoredOp(Model):
    name: str
    width: int
    params: list[float]
    matrix: Packed | None


class StoredSource(Model):
    """A circuit in its framework's own serialisation. Only that framework's device reads it."""

    framework: str
    text: str | None


class StoredCircuit(Model):
    """`sequence` indexes `kinds`, and `operands` lists the qubits of each instruction in turn."""

    kinds: list[StoredOp]
    sequence: Packed
    operands: Packed
    source: StoredSource | None = None


class StoredTarget(Model):
    """Exactly one form. A tableau is Stim's x2x, x2z, z2x, z2z and its two rows of signs."""

    name: str
    circuit: StoredCircuit | None = None
    matrix: Packed | None = None
    tableau: list[Packed] | None = None


class StoredGate(Model):
    qubits: int = Field(ge=1, le=MAX_QUBITS)
    target: StoredTarget
    implementation: StoredCircuit | None


class StoredLayers(Model):
    """`table` holds the depth + 1 layers of each setting in turn, with a column for each qubit.

    Its entries number the gates of `CLIFFORDS`, whose order never changes.
    """

    depth: Packed
    table: Packed


class StoredSettings(Model):
    """A row for each setting. In `measure`, 0 to 3 are I, X, Y, Z.

    In `prepare`, 0 to 5 are X+, X-, Y+, Y-, Z+, Z-. A state of the unbiased bases has 6 + b in the
    computational one, and 8 + 2a + b in the others, with a and b as in docs/proof-tuned.md.
    """

    prepare: Packed
    measure: Packed
    shots: Packed
    gated: Packed
    layers: StoredLayers | None = None


class StoredFactor(Model):
    qubits: list[int]
    table: Packed
    row: Packed


class StoredTerms(Model):
    setting: Packed
    weight: Packed
    factors: list[StoredFactor]
    overlap: bool


class StoredFixed(Model):
    kind: Literal["fixed"] = "fixed"
    terms: StoredTerms
    constant: float
    stakes: tuple[float, float]


class StoredDrawn(Model):
    kind: Literal["drawn"] = "drawn"
    terms: StoredTerms
    shots: Packed
    draw: Packed
    repeats: Packed
    free: int
    bound: Literal["range", "moment", "paper"]
    centre: float
    stakes: tuple[float, float]
    low: float
    high: float
    layer_error: float


class StoredBlock(Model):
    """One block's scores, with a row for each sequence.

    `table` has the scores by outcome, `ideal` the ideal mean score, `weight` that of the last
    layer, `ideal_z` each qubit's ideal Z, and `control` what the bets take off.
    """

    qubits: list[int] = Field(min_length=1, max_length=MAX_AMPLIFIED_QUBITS)
    matrix: Packed
    table: Packed
    ideal: Packed
    weight: Packed
    tilted: bool
    expected_error: float = Field(gt=0, le=1)
    expected_contrast: float = Field(gt=0, le=1)
    ideal_z: Packed | None = None
    control: Packed | None = None
    anchored: bool = False


class StoredSequences(Model):
    """The scores of the cycle, or of its reference, for the rows of the settings in `setting`.

    `anchors` are the rows that measure the readout after a gate, for the blocks that are
    `anchored`. `uniform_share` and a block's `tilted` say how the last layers were drawn.
    `every_pauli` says whether depth 0 runs each Pauli layer once. `aim`, `scatter` and a block's
    expected values size the bets, and must not be changed once there is data.
    """

    setting: Packed
    blocks: list[StoredBlock]
    every_pauli: bool
    uniform_share: float = Field(gt=0, le=1)
    aim: float = Field(gt=0)
    scatter: float = Field(ge=0)
    anchors: Packed | None = None


class StoredPlan(Model):
    id: str = Field(pattern="^[a-z]{8}$")
    written_by: str
    qubits: int = Field(ge=1, le=MAX_QUBITS)
    protocol: ProtocolName
    estimator: EstimatorName
    design: str
    epsilon: float | None
    delta: float = Field(gt=0, lt=1)
    expected_fidelity: float = Field(ge=0, le=1)
    half_width: float
    seed: str | None
    """In decimal, as JSON tools round large numbers."""
    bases: tuple[str, str] | None
    reason: str | None
    warnings: list[str]
    target: StoredTarget
    implementation: StoredCircuit | None
    settings: StoredSettings
    parts: list[Annotated[StoredFixed | StoredDrawn, Field(discriminator="kind")]]
    relative_epsilon: float | None = Field(default=None, gt=0)
    expected_readout: tuple[float, float] | None = None
    sequences: list[StoredSequences] = Field(default=[], max_length=2)
    finds_phases: bool = False
    phases: tuple[float, ...] | None = None
    phases_before: tuple[float, ...] | None = None
    least_shots: int = Field(default=1, ge=1)
    slow_noise: float | None = Field(default=None, ge=0, le=1)
    probes: bool = False
