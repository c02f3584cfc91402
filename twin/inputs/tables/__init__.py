"""Tables of places, read in layers: `files` -> `grid` -> `header` -> `cells` -> `positions` -> `records`."""
