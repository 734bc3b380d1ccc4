"""The families of protocols, by the names of their protocols."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gatefid.direct.family import Direct
from gatefid.direct.planning.options import DesignOptions
from gatefid.direct.planning.protocol_choice import fitting_protocol
from gatefid.errors import LimitError
from gatefid.experiment.options import Options
from gatefid.experiment.plan import ProtocolName
from gatefid.family import Family
from gatefid.parallel import serial_blas
from gatefid.targets.gate import Gate


class _Families(dict[ProtocolName | None, Family]):
    """`amplified` is imported when it is first asked for, as its 40 modules slow every command."""

    def __missing__(self, protocol: ProtocolName) -> Family:
        if protocol != "amplified":
            raise KeyError(protocol)
        from gatefid.amplified.family import Amplified

        return self.setdefault(protocol, Amplified())


FAMILIES = _Families(dict.fromkeys((None, "choi", "two-design", "classical"), Direct()))
"""None stands for `auto`."""


@contextmanager
def naming_what_fits(gate: Gate, options: Options) -> Iterator[None]:
    """Where `amplified` refuses the gate as too wide, name the protocol that would take it."""
    try:
        yield
    except LimitError as refusal:
        from gatefid.amplified.planner import TooWideError

        if not isinstance(refusal, TooWideError):
            raise
        unnamed = replace(options, protocol=None)
        try:
            with serial_blas():
                protocol = fitting_protocol(gate.target, DesignOptions.of(unnamed))
            other = f"Or use the {protocol} protocol, which fits it whole."
        except LimitError as error:
            other = error.remedy
        raise LimitError(refusal.cause, f"{refusal.remedy} {other}") from None
