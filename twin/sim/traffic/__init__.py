"""Keeping UAVs apart. The rest of the simulator knows only `control.py`."""
