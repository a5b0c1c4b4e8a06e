import os
import signal

# The tests are of the machine code, also in the commands that they start. See problem/tiers.
os.environ["NOWAIT_COMPILE"] = "always"

# A background job inherits an ignored Ctrl-C, and so would the commands that the tests start.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
