"""A plant's rules, from the arguments of `Instance` to integers. Entries: `definitions` and
`plant`."""
