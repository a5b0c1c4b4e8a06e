"""The problem, its schedules and results, and the checker."""
