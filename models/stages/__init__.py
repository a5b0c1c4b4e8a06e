"""Manne's model for a flexible shop: a start and a station for each operation.

Entries: `data`, `rows`, `operations` and `values`.
"""
