"""Estimates, intervals and calibration."""
