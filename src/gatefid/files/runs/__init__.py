"""The folder of a run: its plans and counts, and `run.json` with all else."""
