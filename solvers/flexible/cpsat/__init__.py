"""The exact models, for OR-Tools' CP-SAT. Only this package imports it. Entry: `proving`."""
