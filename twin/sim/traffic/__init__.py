"""Keeping UAVs apart. Start at `control.py`."""
