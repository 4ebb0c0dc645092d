"""Jobs that behave as badly as a solver can."""

import os
import signal
import time


def deaf(tell):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    tell(os.getpid())
    time.sleep(600)


def noisy(tell, value):
    os.write(1, b"a stray line\n")
    return os.getpid(), 1 / value


def fatal(tell):
    os._exit(1)
