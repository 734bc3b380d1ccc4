"""Which library an object comes from, told without importing any."""


def framework_of(value: object) -> str | None:
    """One of qiskit, cirq, stim and qutip, or None. Subclasses count."""
    if isinstance(value, type):
        return None
    for kind in type(value).__mro__:
        package = str(kind.__module__).partition(".")[0]
        if package in ("qiskit", "cirq", "stim", "qutip"):
            return package
        if package == "qiskit_aer":
            return "qiskit"
    return None
