"""From a grid to a shop. Entry: `job_table`.

`matching` gives columns their roles, `leftovers` asks about the rest, and `plausibility` checks
the finished shop. The tables of rules use the first two as well.
"""
