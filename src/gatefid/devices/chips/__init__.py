"""What a device lists of its couplers, and the same device on any of its qubits."""
