"""`solve`, the method table and the exact methods."""
