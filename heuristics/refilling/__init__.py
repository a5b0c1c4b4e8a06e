"""Ruin and recreate over the shifts of a week. Entry: `shift_search`."""
