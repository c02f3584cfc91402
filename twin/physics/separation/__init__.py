"""Kernels that keep UAVs apart.

They find when two come too close (`approach`), how late one has to be for that (`lateness`), and when one
can leave (`slots`).
"""
