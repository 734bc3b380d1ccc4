"""Measurements of speed, memory, shots and coverage. `make bench` runs them all."""
