"""`conftest` runs this, and has Python run it first in every process that the tests start."""

import atexit
import gc

# The large libraries make each full collection slow, and that at the exit takes half a second.
gc.set_threshold(50_000, 20, 50)
atexit.register(gc.freeze)
