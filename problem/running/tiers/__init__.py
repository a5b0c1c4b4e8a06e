"""Running a kernel as Python until it pays to compile it. Entries: `tiering` and `interpreter`."""
