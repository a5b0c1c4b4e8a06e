"""Branch, cut and price over the shifts of a week. Entries: `week_search`, `tree`."""
