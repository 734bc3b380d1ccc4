"""The values that the stages pass on: settings, plans and counts."""
