"""Lagrangian relaxation and a labelling algorithm, for every objective. Entry: `method`."""
