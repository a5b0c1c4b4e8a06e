"""What is asked of a shop: terms, objectives and caps. Entries: `terms` and `objective`."""
