"""A solve under way: its limits, its state and its compilation. Entries: `budget` and `search`."""
