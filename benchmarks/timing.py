"""Side-by-side timing and peak memory."""

import gc
import time
import tracemalloc


def best_times(*works, repeats=7):
    """The least time of each, after a warm-up, with the runs interleaved so that drift hits all alike."""
    times = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, own in zip(works, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [min(own[1:]) for own in times]


def peak_megabytes(work):
    """What Python, numpy and the kernels allocate during the work, without its input."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def duration(seconds):
    unit, name = next(
        pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")) if seconds >= pair[0]
    )
    return f"{seconds / unit:.3g} {name}"
