"""No-fly zones, from their files to the flat map."""
