"""The data for an error budget: probes that follow an amplified run, or a user's own circuits."""
