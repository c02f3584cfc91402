"""Metrics from the event log, repeated runs, sweeps and calibration, and where that work is done."""
