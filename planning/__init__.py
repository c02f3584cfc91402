"""Optimisation alone: arrays in, a result with its status and bound out."""

__version__ = "0.1.0"

__all__: list[str] = []
