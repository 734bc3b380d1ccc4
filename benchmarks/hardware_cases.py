"""The faults under which the amplified interval is tried, each as a device with a known error."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq

from benchmarks.hardware_model import (
    FLAG,
    Block,
    Hardware,
    SlowAngle,
    flawless_layers,
    infidelity,
    kron,
    transfer,
    unitary,
)
from gatefid.devices import CLIFFORDS

ERROR = 0.005

ONE, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
GATES = {
    "id": ONE,
    "x": X,
    "sx": expm(-0.25j * np.pi * X),
    "cz": np.diag([1, 1, 1, -1]),
    "cs": np.diag([1, 1, 1, 1j]),
    "swap": block_diag(1, X, 1),
    "sqrt-iswap": block_diag(1, expm(0.25j * np.pi * X), 1),
}


def turn(generator, angle: float):
    return unitary(expm(-0.5j * angle * generator))


def depolarizing(n: int, p: float):
    """Of all the qubits together, or of those that are left when some have leaked."""
    left = kron([np.array([1, 0, 0, 0, 1])] * n)
    return np.diag(1 - p * (1 - left))


def damping(n: int, p: float):
    """Level 1 decays with the chance p, and level 2 to level 1 at twice the rate."""
    lost = np.array([0, p, 1 - (1 - p) ** 2])
    jumps = [np.diag(np.sqrt(lost[1:] * which), 1) for which in np.eye(2)]
    return kron([transfer([np.diag(np.sqrt(1 - lost)), *jumps], 1)] * n)


def coherent(n: int, angle: float):
    """A stray ZZ coupling, with smaller rotations of the first and the last qubit."""
    rest = [ONE] * (n - 1)
    return turn(kron([Z] * n) + kron([X, *rest]) / 2 + kron([*rest, Z]) / 2, angle)


def joint_dephasing(n: int, p: float):
    return (1 - p) * np.eye(5**n) + p * unitary(kron([Z] * n))


def loss(n: int, p: float):
    """Each qubit is lost for good with the chance p, whatever its state."""
    one = np.diag([1 - p] * 4 + [1])
    one[4, 0] = p
    return kron([one] * n)


def exchange(n: int, angle: float):
    """|11⟩ turns a little into |20⟩ and back, as in a CZ between transmons."""
    coupling = np.zeros((9, 9))
    coupling[4, 6] = coupling[6, 4] = 1
    return transfer([expm(-0.5j * angle * coupling)], n)


def strength(noise: Callable, error: float, most: float = 0.9) -> float:
    """The argument at which `noise` gives a transfer matrix with this 1 − F_av."""
    if infidelity(noise(0)) >= error - 1e-12:
        return 0
    return brentq(lambda x: infidelity(noise(x)) - error, 0, most, rtol=1e-10)


def topped_up(block: Block, error: float, rest: Callable = depolarizing) -> Block:
    """The block with as much of `rest` added as brings it to this error."""
    n = block.qubits
    size = strength(lambda x: block.mean_error(rest(n, x) @ block.noise), error)
    return replace(block, noise=rest(n, size) @ block.noise)


def steady(gate: str, noise: Callable = depolarizing, error: float = ERROR, **faults) -> Block:
    n = len(GATES[gate]).bit_length() - 1
    return topped_up(Block(gate=GATES[gate], noise=np.eye(5**n), **faults), error, noise)


def slow(gate: str, share: float, *, offset: bool = False, error: float = ERROR, **kind) -> Block:
    """A slow angle makes this share of the error, and an `offset` as large as its spread counts."""
    flawless = steady(gate, error=0)

    def of_size(size: float) -> Block:
        angle = SlowAngle(size=size, **kind)
        turns = [turn(Z, size * offset * (k in angle.qubits)) for k in range(flawless.qubits)]
        return replace(flawless, noise=kron(turns), slow=angle)

    size = strength(lambda x: of_size(x).mean_error(of_size(x).noise), share * error, 1.5)
    return topped_up(of_size(size), error)


def lossy(gate: str, share: float, reads: int, error: float = ERROR, **faults) -> Block:
    return topped_up(steady(gate, loss, share * error, leak_reads=reads, **faults), error)


def transmon(share: float, reads: int) -> Block:
    """The exchange makes this share of the error. The rest is decay, by which leaks also return."""
    return topped_up(steady("cz", exchange, share * ERROR, leak_reads=reads), ERROR, damping)


def wandering_t1() -> Block:
    """Each pass has its own T1, log-normal with a spread of 30%."""
    p = strength(functools.partial(damping, 2), ERROR)
    return steady("cz", damping, redrawn=lambda rng: damping(2, p / rng.lognormal(0.045, 0.3)))


def followed_by(gate: str, fault) -> Block:
    block = steady(gate, damping)
    return replace(block, noise=block.noise @ unitary(fault))


def overshooting_layers(share: float):
    """The one pulse of each gate, between flawless Z rotations, turns too far by this share."""
    quarters, table = np.arange(4) * np.pi / 2, {}
    for pulse, before, after in itertools.product(quarters[:3], quarters, quarters):
        ideal = turn(Z, after) @ turn(X, pulse) @ turn(Z, before)
        index = np.einsum("kij,ij->k", flawless_layers(), ideal).argmax()
        table.setdefault(index, turn(Z, after) @ turn(X, pulse * (1 + share)) @ turn(Z, before))
    return np.array([table[index] for index in range(len(CLIFFORDS))])


def cycle_error(block: Block) -> float:
    """The error of a cycle with faulty layers, from the rate at which its mean score decays.

    That is the leading eigenvalue of the mean of ideal ⊗ real cycles (Wallman, arXiv:1703.09835).
    """
    n, d = block.qubits, len(block.gate)
    one = np.einsum("kab,kcd->acbd", flawless_layers()[:, :4, :4], block.layers[:, :4, :4]) / 24
    own = np.flatnonzero(kron([np.array([1, 1, 1, 1, 0])] * n))
    ideal = unitary(block.gate)
    real = (block.noise @ ideal)[np.ix_(own, own)]
    cycle = kron([one] * n).reshape(d**4, -1) @ np.kron(ideal[np.ix_(own, own)], real)
    traceless = cycle[d * d :, d * d :]
    return float((1 - np.abs(np.linalg.eigvals(traceless)).max()) * (d - 1) / d)


class Promise(Enum):
    """What the protocol owes a case."""

    STEADY = "covers, and is seldom withheld"
    COVERS = "covers, or is withheld"
    ADAPTS = "the same, except from a single plan"
    WARNS = "warns"
    NOTHING = "nothing"


@dataclass(frozen=True, kw_only=True)
class Case:
    """Gates side by side, named as in `GATES`, and a function that gives their blocks."""

    gates: tuple[str, ...]
    make: Callable[[], Block | list[Block]]
    promise: Promise = Promise.COVERS
    with_layers: bool = False
    """Whether the true error includes that of the layers."""
    max_depth: int | None = None

    @functools.cached_property
    def blocks(self) -> list[Block]:
        made = self.make()
        return made if isinstance(made, list) else [made]

    @property
    def target(self):
        """What to give gatefid."""
        if len(self.gates) == 1:
            return self.gates[0]
        return kron([GATES[gate] for gate in self.gates]).astype(complex)

    def device(self) -> Hardware:
        return Hardware(*self.blocks)

    def truth(self, device: Hardware) -> float:
        """The true error of a cycle, once the device has run."""
        return self._cycle_error if self.with_layers else device.error

    @functools.cached_property
    def _cycle_error(self) -> float:
        return cycle_error(self.blocks[0])


def _case(gate: str, make: Callable, *arguments, promise=Promise.COVERS, **options) -> Case:
    return Case(gates=(gate,), make=functools.partial(make, *arguments, **options), promise=promise)


def _steady_cases():
    noises = depolarizing, damping, coherent, joint_dephasing
    for gate, noise in [*itertools.product(["cz", "cs"], noises), ("sx", damping)]:
        name = f"{gate}: steady {noise.__name__.replace('_', ' ')}"
        yield name, _case(gate, steady, gate, noise, promise=Promise.STEADY)
    for gate in "cz", "cs":
        worse = _case(gate, steady, gate, damping, 10 * ERROR, promise=Promise.STEADY)
        yield f"{gate}: steady, ten times worse than expected", worse
        faults = {"followed by Z": np.kron(Z, ONE), "no gate at all": GATES[gate].conj()}
        for name, fault in faults.items():
            yield f"{gate}: {name}", _case(gate, followed_by, gate, fault, promise=Promise.STEADY)
    for name, other, error in [("two CZs", "cz", ERROR), ("CZ and a spectator", "id", ERROR / 5)]:

        def make(other=other, error=error):
            return [steady("cz", damping), steady(other, damping, error)]

        yield name, Case(gates=("cz", other), make=make, promise=Promise.STEADY)


def _slow_cases():
    for gate, share, pink, offset in itertools.product(
        ["cz", "sx"], [0.1, 0.3, 0.5, 1], [False, True], [False, True]
    ):
        name = f"{gate}: slow {share}, {'1/f' if pink else 'constant'}{', offset' * offset}"
        promise = Promise.ADAPTS if share == 1 else Promise.COVERS
        yield name, _case(gate, slow, gate, share, pink=pink, offset=offset, promise=promise)
    yield "cz: slow 0.5, constant, both qubits", _case("cz", slow, "cz", 0.5, qubits=(0, 1))
    yield "cz: slow 0.5, 1/f, both qubits", _case("cz", slow, "cz", 0.5, qubits=(0, 1), pink=True)
    yield "cs: slow 0.5, constant", _case("cs", slow, "cs", 0.5)
    bursts = _case("cz", slow, "cz", 0.5, bursts=0.02, promise=Promise.NOTHING)
    yield "cz: bursts in 2% of the shots, 0.5", bursts


def _leaky_cases():
    for share, reads in itertools.product([0.25, 0.7, 1], [0, 1]):
        yield f"cz: loss {share}, read as {reads}", _case("cz", lossy, "cz", share, reads)
    yield "sx: loss 0.7, read as 0", _case("sx", lossy, "sx", 0.7, 0)
    yield "cs: loss 0.7, read as 1", _case("cs", lossy, "cs", 0.7, 1)
    for gate, misread in itertools.product(["cz", "sx"], [0.1, 0.25, 0.5]):
        promise = Promise.COVERS if misread < 0.5 else Promise.NOTHING
        case = _case(gate, lossy, gate, 0.7, 1, leak_misread=misread, promise=promise)
        yield f"{gate}: loss 0.7, read as 1 in {1 - misread:.0%} of the shots", case
    moved = _case("swap", steady, "swap", loss, leak_reads=0, carries_leaks=True)
    yield "swap: loss 1, read as 0, the hole moves", moved
    yield "cz: loss 0.5, flagged", _case("cz", lossy, "cz", 0.5, FLAG)
    yield "cz: transmon leakage 0.5, read as 1", _case("cz", transmon, 0.5, 1)
    yield "cz: transmon leakage 0.5, flagged", _case("cz", transmon, 0.5, FLAG)


def _other_cases():
    yield "cz: T1 varies by 30% between passes", _case("cz", wandering_t1)
    readout = _case("cz", steady, "cz", readout_after_gate=0.01)
    yield "cz: readout 1% worse after a gate", readout
    yield "cz: readout 1% worse after a gate, max_depth=20", replace(readout, max_depth=20)
    one_sided = _case("sx", steady, "sx", readout_after_gate=(0, 0.03))
    yield "sx: readout of 1 is 3% worse after a gate", one_sided
    heated = _case("cz", steady, "cz", error=0.8 * ERROR, heating=ERROR / 150)
    yield "cz: heating", heated
    # Rz·Rx·Rz with its two Rz angles exchanged is the transposed matrix.
    swapped = np.array([unitary(gate.T) for gate in CLIFFORDS])
    yield "cz: Rz columns swapped", _case("cz", steady, "cz", layers=swapped, promise=Promise.WARNS)
    for name, layers in {
        "every layer ends in Rx(0.06)": lambda: turn(X, 0.06) @ flawless_layers(),
        "pulses overshoot by 4%": lambda: overshooting_layers(0.04),
    }.items():

        def make(layers=layers):
            return steady("cz", damping, 0.7 * ERROR, layers=layers())

        yield f"cz: {name}", Case(gates=("cz",), make=make, with_layers=True)


CASES = dict(itertools.chain(_steady_cases(), _slow_cases(), _leaky_cases(), _other_cases()))
"""By name. A number in a name is that fault's share of the error, and the rest is depolarizing."""
