"""The tables beside the jobs that state a plant's rules: recipes, setups, stages and hours.

Entries: `adding`, `recipes`, `sheets`, `offsets`, `writing` and `moments`.
"""
