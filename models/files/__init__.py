"""Models as files that other solvers read. Entry: `exporting`."""
