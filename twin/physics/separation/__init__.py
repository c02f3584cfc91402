"""Kernels that keep UAVs apart: when two come too close (`approach`), and when one can leave (`slots`)."""
