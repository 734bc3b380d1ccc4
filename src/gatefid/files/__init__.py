"""Plan, counts and calibration files, and exports."""
