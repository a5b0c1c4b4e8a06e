"""A model as mathematics, with a line per family of constraints. Entry: `documents`.

The lines are worked out from the constraints themselves, so they hold for any formulation and
cannot fall out of step with it.
"""
