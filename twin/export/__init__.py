"""Files for other tools, made from the event log: a table, GIS layers and missions for ground stations."""
