"""The shop as the user states it, and its times as integers. Entries: `instance` and `ticks`."""
