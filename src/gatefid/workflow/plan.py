"""Make a plan."""

from concurrent.futures import Executor

from gatefid.experiment.plan import Plan
from gatefid.planning.options import checked_options, checked_seed
from gatefid.planning.planner import Planner
from gatefid.targets.load import load_gate


def plan(
    target: object,
    *,
    protocol: str = "auto",
    estimator: str = "tuned",
    epsilon: float | None = None,
    delta: float = 0.05,
    shots: int | None = None,
    max_circuits: int | None = None,
    expected_fidelity: float = 0.99,
    bases: str | tuple[str, str] | None = None,
    calibrate: bool = False,
    implementation: object = None,
    qubit_order: str = "big",
    seed: int | None = None,
    executor: Executor | None = None,
) -> Plan:
    """Design an experiment that estimates the average fidelity of a gate.

    Args:
        target: The ideal gate: a name, a file, or a NumPy, Qiskit, Cirq, Stim or QuTiP object.
        protocol: "choi" (A), "two-design" (B), "classical" (C), or "auto".
        estimator: "tuned", or the paper's "textbook".
        epsilon: The half-width wanted on F_av (in `classical`, on each F_j). It is 0.01 unless
            `shots` is given alone.
        delta: The chance that the interval may miss.
        shots: A budget, which is never exceeded. Alone, it is spent on the narrowest interval.
        max_circuits: The most distinct circuits.
        expected_fidelity: A guess at F_av. It sizes the plan, and cannot bias the result.
        bases: The input bases of `classical`, such as "ZX/XZ". The default is all Z and all X.
        calibrate: Add two circuits that calibrate the readout.
        implementation: The circuit that is run, where it differs from the target.
        qubit_order: "little" if a plain matrix has qubit 0 as its least significant bit.
        seed: The same seed gives the same plan, whatever the number of workers.
        executor: Where to do the drawing. The default is a thread on each core.
    """
    gate = load_gate(target, implementation, qubit_order=qubit_order)
    options = checked_options(
        gate.qubits,
        protocol=protocol,
        estimator=estimator,
        epsilon=epsilon,
        delta=delta,
        shots=shots,
        max_circuits=max_circuits,
        expected_fidelity=expected_fidelity,
        bases=bases,
    )
    return Planner.choose(gate, options, checked_seed(seed), calibrate=calibrate).build(executor)
