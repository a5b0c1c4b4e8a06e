"""Temporary folders that do not outlive a killed run for good."""

import hashlib
import os
import re
import shutil
import socket
import tempfile
from pathlib import Path

import psutil


def scratch_folder() -> Path:
    """A new folder, for the caller to remove. Those of processes that have died are removed now.

    Its name says who owns it: a process number, and the host on which that number has a meaning.
    """
    host = hashlib.sha256(socket.gethostname().encode(errors="replace")).hexdigest()[:8]
    prefix = f"nowait-{host}-"
    for folder in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        owner = re.fullmatch(r"(\d{1,9})-\w+", folder.name.removeprefix(prefix))
        if owner and not psutil.pid_exists(int(owner[1])):
            shutil.rmtree(folder, ignore_errors=True)  # it follows no context
    return Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-"))
