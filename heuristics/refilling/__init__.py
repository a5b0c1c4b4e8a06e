"""Ruin and recreate over the shifts of a week. Start from `shift_search.py`."""
