"""The script of the process that runs jobs. It imports nothing of ours, so that it starts quickly."""

import os
import pickle
import queue
import runpy
import signal
import sys
import threading
from functools import cache
from typing import Any


def _listen(jobs: queue.SimpleQueue[Any]) -> None:
    """Input ends when the caller does, however that happens, and then no job is worth finishing."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    jobs = queue.SimpleQueue[Any]()
    os.dup2(2, 1)  # What a library prints must not get among the answers.

    def send(kind: str, content: Any) -> None:
        answers.write(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))
        answers.flush()

    import highspy  # noqa: F401

    answers.write(b"\n%s\n" % sys.argv[1].encode())  # Python's start-up may have printed before this.
    answers.flush()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    names = cache(runpy.run_path)
    while True:
        path, name, arguments = jobs.get()
        try:
            send("done", names(path)[name](lambda news: send("news", news), **arguments))
        except Exception as error:
            send("failed", f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
