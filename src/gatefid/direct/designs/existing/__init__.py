"""Scores for data that was taken without a plan."""
