"""Manne's model for a flexible shop: a start and a station for each operation.

Entries: `parameters`, `constraints`, `operations` and `values`.
"""
