"""What a Braket device says of itself."""

from dataclasses import dataclass
from typing import Any

from gatefid.devices import ionq
from gatefid.devices.batching import JobLimits, Overheads
from gatefid.devices.lengths import Longest
from gatefid.devices.prices import Prices
from gatefid.errors import DeviceError, OptionError
from gatefid.targets.frameworks import is_from

_PROGRAM = "braket.ir.openqasm.program"
_PROGRAM_SET = "braket.ir.openqasm.program_set"

_TASK_FEE = 0.3
"""Dollars for a task on any quantum computer. A device's properties list only its shots."""

_LONGEST_ON_AQT = Longest(2000, "operations")

_SHOTS_A_FEE = 200
"""The shots that cost as much as a task, where a device lists no price for them."""

_LOCAL_SHOTS = 200_000
"""The local simulator sets no limit, and keeps a list of strings for every shot."""


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A device's abilities, from its `properties`.

    Attributes:
        local: Whether it is the simulator on this computer.
        simulated: Whether it is that or a simulator in the cloud. Neither changes a circuit.
        verbatim: Whether its circuits go in verbatim boxes.
        gates: The operations, in lower case, that its circuits may then hold.
        fixes_qubits: Whether it can be told not to move a circuit to other qubits.
        qubits: Its qubits, or None if it takes any numbers.
        width: The most qubits that a circuit may use.
        couplers: The pairs that a gate may join, or None if all.
        program_sets: Whether a task may hold many circuits.
        prices: Where it is billed by the shot. Simulators are billed by the minute.
        longest: The most gates in a circuit, where its vendor is known to limit them.
    """

    name: str
    local: bool
    simulated: bool
    verbatim: bool
    gates: frozenset[str]
    fixes_qubits: bool
    qubits: frozenset[int] | None
    width: int
    couplers: frozenset[frozenset[int]] | None
    program_sets: bool
    limits: JobLimits
    prices: Prices | None
    longest: Longest | None

    @classmethod
    def of(cls, device: Any, *, noisy: bool) -> "Machine":
        """Raises DeviceError if this is not a Braket device that runs circuits of gates."""
        properties: Any = getattr(device, "properties", None)
        actions = getattr(properties, "action", None) or {}
        actions = {getattr(kind, "value", kind): action for kind, action in actions.items()}
        if _PROGRAM not in actions or not callable(getattr(device, "run", None)):
            raise DeviceError(
                f"{device!r:.80} is not a Braket device that runs circuits of gates.",
                'Pass one, such as LocalSimulator("braket_dm") or AwsDevice(arn).',
            )
        program, sets, paradigm = actions[_PROGRAM], actions.get(_PROGRAM_SET), properties.paradigm
        local = is_from(device, "braket", "LocalSimulator")
        connectivity = getattr(paradigm, "connectivity", None)
        natives = getattr(paradigm, "nativeGateSet", None)
        boxed = bool(natives) and "verbatim" in (program.supportedPragmas or ())
        gates = natives if natives and boxed else program.supportedOperations
        graph = connectivity.connectivityGraph if connectivity else {}
        couplers = frozenset(frozenset((int(a), int(b))) for a in graph for b in graph[a])
        qubits = frozenset(map(int, graph)).union(*couplers) or frozenset(
            range(paradigm.qubitCount)
        )
        cost = getattr(properties.service, "deviceCost", None)
        prices = None
        if cost is not None and cost.unit == "shot" and cost.price > 0 and not local:
            prices = Prices(job=_TASK_FEE, shot=float(cost.price))
        names = frozenset(gate.lower() for gate in gates)
        return cls(
            name=str(device.name),
            local=local,
            simulated=connectivity is None,
            # The local simulator reads a box, but no pragma within one, and noise is a pragma.
            verbatim=boxed or (local and not noisy),
            gates=names,
            fixes_qubits=bool(getattr(program, "disabledQubitRewiringSupported", False)),
            qubits=None if connectivity is None else qubits,
            width=paradigm.qubitCount,
            couplers=None if connectivity is None or connectivity.fullyConnected else couplers,
            program_sets=sets is not None,
            limits=_limits(properties.service.shotsRange, sets, local),
            prices=prices,
            longest=None if connectivity is None else _longest(getattr(device, "arn", ""), names),
        )

    @property
    def overheads(self) -> Overheads:
        if self.prices is None or not self.prices.shot:
            return Overheads(_SHOTS_A_FEE, 1)
        return Overheads(self.prices.job / self.prices.shot, 1)

    @property
    def may_recompile(self) -> bool:
        return not (self.verbatim or self.simulated)

    def check_qubits(self, qubits: tuple[int, ...]) -> None:
        if len(qubits) > self.width:
            raise OptionError(
                f"{self.name} takes {self.width} qubits at most, and the gate has {len(qubits)}.",
                "Take a larger device.",
            )
        if self.qubits is not None and (missing := sorted(set(qubits) - self.qubits)):
            raise OptionError(
                f"{self.name} has no qubit {missing[0]}.",
                f"Choose `qubits` among its own, from {min(self.qubits)} to {max(self.qubits)}.",
            )

    def couples(self, qubits: tuple[int, ...]) -> bool:
        """Whether one gate may act on these qubits."""
        return len(qubits) == 1 or self.couplers is None or frozenset(qubits) in self.couplers


def _longest(arn: str, gates: frozenset[str]) -> Longest | None:
    """The properties do not tell, so the vendor is known by its name or by its native gates."""
    if "/ionq/" in arn or "gpi2" in gates:
        return ionq.LONGEST
    if "/aqt/" in arn or gates >= {"prx", "xx"}:
        return _LONGEST_ON_AQT
    return None


def _limits(shots: tuple[int, int], sets: Any, local: bool) -> JobLimits:
    fewest, most = max(shots[0], 1), min(shots[1], _LOCAL_SHOTS) if local else shots[1]
    if sets is None:
        return JobLimits(most, circuits=1, executions=most, fewest_shots=fewest)
    return JobLimits(
        most,
        circuits=sets.maximumExecutables,
        executions=sets.maximumTotalShots,
        fewest_shots=fewest,
        fewest_executions=getattr(sets, "minimumTotalShots", None) or 1,
    )
