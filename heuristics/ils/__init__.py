"""Iterated local search, alone or beside a proof. Entries: `iterated_search` and `threads`."""
