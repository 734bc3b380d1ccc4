"""Paulis, unbiased bases, channels and compiled kernels: arrays in, arrays out."""
