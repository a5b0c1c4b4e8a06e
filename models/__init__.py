"""Declarative Pyomo formulations, and their export."""
