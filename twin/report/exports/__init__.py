"""Files for GIS tools and ground stations, made from the event log of a geographic scenario."""
