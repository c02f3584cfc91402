"""What a sweep shows: its table, its plot and its answer in words."""
