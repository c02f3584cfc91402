"""What a run shows: sentences, a table, files and pictures, from the places and the event log alone."""
