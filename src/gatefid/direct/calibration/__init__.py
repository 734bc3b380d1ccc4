"""The correction of calibrated errors in preparation and readout."""
