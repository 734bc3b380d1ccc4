"""Sizes past which input is refused. docs/limits.md lists the main ones."""

MAX_QUBITS = 4096
"""Width of any target."""

MAX_MATRIX_QUBITS = 12
"""Width of a dense unitary, and so of a non-Clifford block under `choi`."""

MAX_STATE_QUBITS = 24
"""Width of a state vector."""

MAX_CHANNEL_QUBITS = 10
"""Width of a channel given as Kraus matrices."""

MAX_SUPEROPERATOR_QUBITS = 6
"""Width of a channel given as a superoperator or as a function."""

MAX_OPERATIONS = 2_000_000
"""Gates in a circuit, once its definitions are expanded."""

MAX_FILE_BYTES = 512 * 2**20
"""Size of any file that is read."""

MAX_ROWS = 20_000_000
"""Rows in a table of draws or settings."""

MAX_CELLS = 400_000_000
"""Rows times qubits in a table of draws, settings or outcomes."""

MAX_SHOTS = 10**15
"""Shots in a plan, or in one row of counts."""

MAX_PASSES = 10_000
"""Passes in one run."""


def most_rows(qubits: int) -> float:
    """The rows that a table of this width may have."""
    return min(MAX_ROWS, MAX_CELLS / qubits)
