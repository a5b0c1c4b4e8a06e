import gc
import os
import signal

# The tests are of the machine code, also in the commands that they start.
os.environ["NOWAIT_COMPILE"] = "always"

# Thousands of tests and several large libraries make each full collection slow.
gc.set_threshold(50_000, 20, 50)

# A background job inherits an ignored Ctrl-C, and so would the commands that the tests start.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
