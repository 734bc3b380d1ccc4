"""The amplified protocol, which repeats the gate in random sequences and measures a decay."""
