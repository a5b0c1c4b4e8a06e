"""One run, as it travels to a worker."""

from dataclasses import dataclass
from typing import Any

# How a run can end. Only the first has an answer.
DONE = "done"
CRASH, HANG, MEMORY, ERROR = "crash", "hang", "memory", "error"
WRONG = "wrong"  # the answer failed the check
UNSUPPORTED = "unsupported"  # the method refuses the problem
UNAVAILABLE = "unavailable"  # its solver is not installed or licensed; tried again at each resume


@dataclass(frozen=True)
class Job:
    """All that a worker needs, so that it shares no disk with the study."""

    key: str
    instance: dict[str, Any]
    goal: str
    caps: dict[str, str]
    idle: bool
    settings: dict[str, Any]
    grace: float
    peer: bool
    user_methods: bytes | None

    @property
    def threads(self) -> int:
        return int(self.settings["threads"])

    @property
    def process_kind(self) -> tuple[str, int]:
        """Jobs of one kind may share a process."""
        return (self.settings["method"] if self.peer else "nowait", self.threads)


def failure(outcome: str, message: str) -> dict[str, Any]:
    return {"outcome": outcome, "message": message}
