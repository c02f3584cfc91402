"""The physics, in metres, seconds and watt-hours. Planners and the simulation share this alone."""
