"""Every coupler of a chip, measured in a few layers, and the Survey that comes of it."""
