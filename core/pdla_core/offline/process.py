"""Run another library's solver in a process that can be killed.

HiGHS and Clarabel look at neither the clock nor Ctrl-C for long stretches, and HiGHS clashes with the copy of
it inside OR-Tools. A job is a function in a `*_job.py` file, which imports nothing of ours.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pdla_core.jit.clock import now, paused

from .deadline import SLICE, Deadline

SCRIPT = Path(__file__).with_name("worker.py")
READY, START = "ready for a job", 30.0  # the line that a worker prints, and the seconds that it has for it
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)
PATIENCE = 0.2  # seconds to wait idly, so that quick jobs start no other work
HEAVY = 1.0  # A worker is not kept after a job of this many seconds, as it would keep the memory too.


class JobFailed(Exception):
    """The job raised an error, or its process died."""


class Worker:
    def __init__(self) -> None:
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", str(SCRIPT), READY],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self._ready = False
        self.owner = os.getpid()

    def works(self) -> bool:
        """Wait until it has started."""
        if not self._ready:
            (timer := threading.Timer(START, self._process.kill)).start()
            try:
                with paused():
                    self._ready = any(line == f"{READY}\n".encode() for line in self._process.stdout)
            finally:
                timer.cancel()
        return self._ready and self._process.poll() is None

    def converse(self, job: Any, messages: queue.SimpleQueue[Any]) -> None:
        try:
            pickle.dump(job, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            while (message := pickle.load(self._process.stdout))[0] == "news":
                messages.put(message)
        except Exception:
            message = ("failed", "its process died, perhaps for want of memory")
        messages.put(message)

    def stop(self) -> None:
        if self.owner == os.getpid():
            self._process.kill()
            self._process.wait()
            for pipe in (self._process.stdin, self._process.stdout):
                with contextlib.suppress(OSError):
                    pipe.close()


_idle: list[Worker] = []


@atexit.register
def _stop_all() -> None:
    while _idle:
        _idle.pop().stop()


def _hire() -> Worker | None:
    """None in a frozen or embedded program, which has no interpreter to start."""
    with contextlib.suppress(IndexError):
        while not ((worker := _idle.pop()).owner == os.getpid() and worker.works()):
            worker.stop()
        return worker
    if Path(sys.executable or "").name.lower().startswith(("python", "pypy")) and SCRIPT.is_file():
        with contextlib.suppress(OSError):
            if (worker := Worker()).works():
                return worker
            worker.stop()
    return None


def run(
    job: Callable[..., Any],
    deadline: Deadline,
    hear: Callable[[Any], None] = lambda _: None,
    **arguments: Any,
) -> Any:
    """Return `job(hear, **arguments)`, or None if the deadline comes first."""
    if not deadline.left:
        return None
    if (worker := _hire()) is None:
        return job(hear, **arguments)
    messages = queue.SimpleQueue[Any]()
    start = now()
    kept = False
    order = (job.__code__.co_filename, job.__name__, arguments)
    try:
        threading.Thread(target=worker.converse, args=(order, messages), daemon=True).start()
        while left := deadline.left:
            busy = now() > start + PATIENCE and messages.empty() and next(deadline.meanwhile, 0) is None
            try:
                kind, content = messages.get(timeout=0 if busy else min(left, SLICE))
            except queue.Empty:
                continue
            if kind == "news":
                hear(content)
            elif kind == "failed":
                raise JobFailed(content)
            else:
                kept = now() < start + HEAVY
                return content
        return None
    finally:
        if kept:
            _idle.append(worker)
        else:
            worker.stop()
            with contextlib.suppress(OSError):
                _idle.append(Worker())  # It starts up while the caller gets on with other things.
