"""Constraints that all formulations share. Entries: `terms`, `order` and `no_idle`."""
