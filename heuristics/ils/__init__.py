"""Our local search, alone or beside an engine. Entries: `iterated_search` and `threads`."""
