"""What the exit codes mean."""

DONE = 0
CHECK_FAILED = 1
BAD_INPUT = 2
INFEASIBLE = 3
UNKNOWN = 4
INTERRUPTED = 130

BY_STATUS = {"optimal": DONE, "feasible": DONE, "infeasible": INFEASIBLE, "unknown": UNKNOWN}
