"""Between plans and the values of a model's variables. Entries: `plans` and `values`."""
