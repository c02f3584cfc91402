"""An airframe fitted to measured flights."""
