"""The stages joined: plan, run, analyze, estimate."""
