"""Tables of places, read in layers: `files` -> `grid` -> `header` -> `body` -> `positions` -> `records`."""
