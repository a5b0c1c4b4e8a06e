"""A plant's rules, from the arguments of `Instance` to integers. Entry: `plant`."""
