"""The ways to choose settings and scores for a protocol, and the solver that they share."""
