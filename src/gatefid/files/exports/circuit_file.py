"""The layout of a circuit file, which every format shares. Each format supplies its words."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gatefid.arrays import Array, Floats
from gatefid.devices.outline import outline_of
from gatefid.experiment.plan import Plan
from gatefid.experiment.settings import Settings, measure_text, prepare_text
from gatefid.quantum.local_cliffords import QUARTER_TURNS
from gatefid.quantum.states import GateList, measurement_gates, preparation_gates

GATE_BEGINS = "The gate under test. Do not optimise it."
GATE_GOES_HERE = "INSERT THE GATE UNDER TEST HERE."
NO_GATE = "A readout calibration: apply no gate."
LAYERS_ALONE = "A reference sequence: apply no gate."

_DISK_BLOCK = 4096
_HEADING_BYTES = 400


@dataclass(frozen=True, kw_only=True)
class Syntax:
    """The pieces of text from which the files of one plan are put together.

    Attributes:
        comment: What starts a comment.
        definitions: What the gate needs, in a file that applies it.
        declarations: The registers.
        listed: The statements for gates by Qiskit's names x, h, s, sdg and cz.
        cz: Without `listed`, the statements for a CZ. Inputs and bases are then layers.
        cliffords: By gate of `CLIFFORDS`, the gates that make it, in time order.
        statement: A line with places for such a gate and its qubit.
        gate: The gate under test between its fences.
        fence: What keeps two stretches apart where there is no gate.
        nothing: What stands in a circuit that would otherwise be empty.
    """

    preamble: str = ""
    comment: str
    definitions: str = ""
    declarations: str = ""
    listed: Callable[[GateList], str] | None = None
    cz: Callable[[tuple[int, int]], str] | None = None
    cliffords: Sequence[Sequence[str]]
    statement: str
    gate: str
    fence: str
    nothing: str = ""
    measurements: str


def between_z_turns(z_turns: Sequence[str], pulses: Sequence[str]) -> list[list[str]]:
    """The 24 Clifford gates, from those that turn by 1, 2, 3 quarters about Z and 1, 2 about X."""
    about_z, about_x = ("", *z_turns), ("", *pulses)
    steps = [(about_z[a], about_x[b], about_z[c]) for a, b, c in QUARTER_TURNS.tolist()]
    return [[gate for gate in gates if gate] for gates in steps]


@dataclass(frozen=True)
class CircuitFiles:
    """The file of each row of `settings`. With `in_passes`, its shots are spread over passes."""

    plan: Plan
    settings: Settings
    syntax: Syntax
    in_passes: bool

    def pieces(self, row: int) -> Iterator[str]:
        """The text of one file, in pieces, since a deep sequence may not fit in memory."""
        settings, syntax = self.settings, self.syntax
        gated = bool(settings.gated[row])
        yield syntax.preamble + self._heading(row)
        yield syntax.definitions * gated
        yield syntax.declarations
        between = syntax.gate if gated else self._no_gate
        if settings.layers is None and syntax.listed is not None:
            yield syntax.listed(preparation_gates(settings.prepare[row]))
            yield between
            yield syntax.listed(measurement_gates(settings.measure[row]))
        else:
            first, pairs, later, _ = outline_of(settings, row)
            layers = np.array([first, *later])
            start, *others = self._cliffords[np.arange(settings.qubits), layers].tolist()
            yield "".join(start) + "".join(map(syntax.cz, pairs) if syntax.cz else ())
            for layer in others:
                yield between + "".join(layer)
            if not (layers.any() or pairs or (gated and later)):
                yield syntax.nothing
        yield syntax.measurements

    def size(self) -> float:
        """About how many bytes of a disk all the files take."""
        settings, syntax = self.settings, self.syntax
        fixed = _HEADING_BYTES + len(syntax.definitions + syntax.declarations + syntax.measurements)
        between: Floats = np.where(settings.gated, len(syntax.gate), len(self._no_gate)) * 1.0
        layer = sum(map(len, self._cliffords.flat)) / len(QUARTER_TURNS)
        if settings.layers is not None:
            sizes = fixed + layer + (layer + between) * settings.layers.depth
        elif syntax.listed is None:
            sizes = fixed + between + 2 * layer
        else:
            typical = preparation_gates(settings.prepare[len(settings) // 2])
            typical += measurement_gates(settings.measure[len(settings) // 2])
            sizes = fixed + between + len(syntax.listed(typical))
        return float(np.ceil(sizes / _DISK_BLOCK).sum() * _DISK_BLOCK)

    @cached_property
    def _no_gate(self) -> str:
        reason = NO_GATE if self.settings.layers is None else LAYERS_ALONE
        return f"{self.syntax.fence}{self.syntax.comment} {reason}\n"

    @cached_property
    def _cliffords(self) -> Array:
        """By qubit and by gate of `CLIFFORDS`, its statements."""
        line = self.syntax.statement.format
        texts = [
            ["".join(line(gate, qubit) for gate in gates) for gates in self.syntax.cliffords]
            for qubit in range(self.settings.qubits)
        ]
        return np.array(texts, object)

    def _heading(self, row: int) -> str:
        settings, comment = self.settings, self.syntax.comment
        if settings.layers is None:
            prepare, measure = settings.prepare[row], settings.measure[row]
            what = f"prepare {prepare_text(prepare)}, measure {measure_text(measure)}"
        else:
            what = f"depth {settings.layers.depth[row]}"
        spread = " in all, over the passes of settings.csv" * self.in_passes
        return (
            f"{comment} setting {self.plan.setting_id(int(settings.number[row]))} "
            f"of {quoted(self.plan.gate.target.name)}\n"
            f"{comment} {what}, shots {settings.shots[row]}{spread}\n"
        )


def quoted(text: str) -> str:
    """A user's text on one line of ASCII, so that it cannot leave its comment."""
    return json.dumps(text[:200])


def real(value: float) -> str:
    """Every digit, and the decimal point that strict OpenQASM 2 asks for."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")
