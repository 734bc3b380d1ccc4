"""Random sequences that hold the gate many times, their scores, and what these say of the gate."""
