"""Terrain: the height of the `ground`, a flight's `profile` over it, and the `pieces` of many legs."""
