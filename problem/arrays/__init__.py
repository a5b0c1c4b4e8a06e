"""A problem in the form that kernels read.

Entries: `costs`, `scoring`, `calendars`, `windows` and `flexible`.
"""
