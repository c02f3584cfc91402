"""No-fly zones: `reading` lists them, `placing` puts them on the map, and `build` keeps those that matter."""
