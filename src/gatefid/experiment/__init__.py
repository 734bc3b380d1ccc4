"""The values that the stages pass on: options, settings, plans and counts."""
