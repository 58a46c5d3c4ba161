"""How the benchmarks take time and memory, and the yardstick that they share."""

import time
import tracemalloc

import numpy as np


def seconds(*works, repeats=3):
    """The best time of each piece of work. They take turns, so a busy spell slows them all."""
    best = [np.inf] * len(works)
    for _ in range(repeats):
        for at, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[at] = min(best[at], time.perf_counter() - start)
    return best


def peak_bytes(work):
    """The most memory that the work's arrays take at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def inverse(system):
    """The work of `numpy.linalg.inv` on one regions-by-regions matrix per age, and per draw."""
    moves = system.migration_rate.transpose(..., "region", "origin").values
    matrices = np.eye(moves.shape[-1]) - moves / 2
    return lambda: np.linalg.inv(matrices)


def at_most(what, value, limit, yardstick):
    return what, value, f"at most {limit:g} × {yardstick}", value <= limit


def faster(what, value, limit, yardstick):
    return what, value, f"{limit:g} times as fast as {yardstick}", value >= limit
