"""Groups of terms and features that several methods handle, for their rows to name.

The groups are spelled out on purpose, and are never derived from the tables of terms and rules. So
a new term or rule is refused by every method, until that method's row adds it.
"""

JOB_TERMS = frozenset(
    {
        "makespan",
        "completion",
        "flowtime",
        "tardiness",
        "earliness",
        "weighted-flowtime",
        "weighted-tardiness",
        "weighted-earliness",
        "tardy-jobs",
        "max-tardiness",
    }
)
CHANGEOVER_TERMS = frozenset({"setup-cost", "setup-time"})
JOB_AND_CHANGEOVER_TERMS = JOB_TERMS | CHANGEOVER_TERMS

# What the papers' problems have.
BASIC_FEATURES = frozenset({"deadlines", "caps", "releases", "setups"})
# With the rules that only take orders away.
ORDER_FEATURES = BASIC_FEATURES | {"precedences", "arcs"}
# With the rules that make a job wait for its start.
WAITING_FEATURES = ORDER_FEATURES | {"fixed starts", "breaks", "idle", "kept jobs"}
