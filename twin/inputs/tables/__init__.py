"""Tables of places, read in layers: `grid` -> `header` -> `cells` -> `positions` -> `records`."""
