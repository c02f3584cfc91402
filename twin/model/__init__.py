"""The types that everything shares: the world, the state of a mission and a plan. No rules."""
