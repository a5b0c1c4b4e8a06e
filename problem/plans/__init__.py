"""Schedules and results, and the independent checker. Entries: `checker` and `result`."""
