"""A user's changed or solved models. Entries: `solving`, `solved_model`, `solution`."""
