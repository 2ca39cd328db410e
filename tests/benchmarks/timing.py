"""Wall-clock timing of functions that are compared with each other."""

import time


def best_times(*functions, repeats=5):
    """Each function's least time in s, over turns interleaved so that all see the same machine."""
    times = [float("inf")] * len(functions)
    for _ in range(repeats):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            times[index] = min(times[index], time.perf_counter() - start)
    return times
