"""Ordinary shops that enclose a flexible one: a restriction for plans, a relaxation for bounds.

Start from `solving.py`.
"""
