import gc
import os
import signal
import sys

# The tests are of the machine code, also in the commands that they start.
os.environ["NOWAIT_COMPILE"] = "always"

# Containers often forbid bytecode files. Each of some 150 processes would then parse the source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Thousands of tests and several large libraries make each full collection slow.
gc.set_threshold(50_000, 20, 50)

# A background job inherits an ignored Ctrl-C, and so would the commands that the tests start.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
