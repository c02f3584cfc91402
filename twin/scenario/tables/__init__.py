"""Tables of places, read in layers: file -> `grid` of cells -> `header` -> `records`."""
