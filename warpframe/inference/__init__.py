"""Diagnostics, estimation, calibration and the comparison of periods."""
