"""The workbook that a planner fills in or corrects: a sheet per table, with notes and lists.

Entries: `workbook`, `template` and `cells`.
"""
