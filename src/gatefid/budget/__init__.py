"""A model of the gate's error, fitted to sequences: its angles, its rates, and their shares."""
