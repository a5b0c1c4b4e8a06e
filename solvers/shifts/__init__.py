"""Branch, cut and price over the shifts of a week. Start from `week_search.py` and `tree.py`."""
