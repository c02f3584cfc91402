"""No-fly zones, and the shortest ways around them."""

from twin.physics.airspace.ways import Airspace

__all__ = ["Airspace"]
