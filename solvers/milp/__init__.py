"""Solving Pyomo models with any MILP solver. Entries: `method`, and `backends` to choose one."""
