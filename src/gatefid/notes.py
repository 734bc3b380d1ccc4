"""Warnings and assumptions: sentences that know what they are about."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self


class Topic(StrEnum):
    """What a warning or an assumption is about. Programs may rely on this, and not on the words."""

    PLAN = "plan"
    """The target as it was loaded, or the size of the plan."""
    DATA = "data"
    """What the device or the reader of a file had to say."""
    MODEL = "model"
    """What every certificate of this protocol rests on."""
    UNCORRECTED = "uncorrected"
    """Preparation and readout errors are part of the result."""
    CALIBRATION = "calibration"
    PREPARATION = "preparation"
    DRIFT = "drift"
    LEAKAGE = "leakage"
    PHASES = "phases"
    """Z rotations after the gate."""
    DECAY = "decay"
    """How the signal of `amplified` falls with depth."""
    ADVICE = "advice"
    """Another protocol or option would serve better."""
    ORDER = "order"
    """Bits or qubits seem to be reversed."""
    CONTRADICTION = "contradiction"
    """The data does not fit the assumptions, so nothing is certified."""
    WIDTH = "width"
    """The interval is wider than was asked."""


class Note(str):
    """A warning or an assumption. It is a string, and has a `topic` as well.

    Example:
        >>> result = gatefid.estimate("x", gatefid.devices.Simulator("readout:0.02,0.02"), seed=1)
        >>> [note.topic for note in result.warnings]
        [<Topic.UNCORRECTED: 'uncorrected'>]
    """

    topic: Topic

    def __new__(cls, topic: Topic, text: str) -> Self:
        note = super().__new__(cls, text)
        note.topic = topic
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[Topic, str]]:
        return type(self), (self.topic, str(self))


class Detail(Note):
    """An assumption that the report and the JSON state, and that the terminal leaves out."""


def printed(assumptions: Iterable[Note]) -> list[Note]:
    """Those that the terminal shows."""
    return [note for note in assumptions if not isinstance(note, Detail)]


def as_notes(topic: Topic, texts: Iterable[str]) -> list[Note]:
    """The texts as notes. Those that have no topic yet get this one."""
    return [text if isinstance(text, Note) else Note(topic, text) for text in texts]
