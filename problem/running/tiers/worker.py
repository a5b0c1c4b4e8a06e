"""A process that compiles the kernels which its parent names."""

import gc
import importlib
import os
import pickle
import queue
import signal
import sys
import threading


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    gc.set_threshold(200_000)
    # No kernel uses BLAS, and Numba's search for it is a quarter of a worker's start.
    sys.modules["scipy.linalg.cython_blas"] = None  # type: ignore[assignment]
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """The pipe closes when the parent ends, even if that was killed."""
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        while True:
            module, name, signature = pickle.loads(requests.get())
            getattr(importlib.import_module(module), name).compile(signature)
            answers.write(b"done\n")
            answers.flush()
    finally:
        os._exit(1)  # the parent then compiles the kernel itself, and sees the error
