"""From a file of any kind to what it holds, for lists of places and zones alike. Start at `content`."""
