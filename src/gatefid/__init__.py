"""The average fidelity of a quantum gate, with a certified interval."""
