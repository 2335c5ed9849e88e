"""What the benchmarks share: a fair race, and a row of a table."""

import time
from collections.abc import Callable, Sequence

Row = dict[str, str]


def best_times(
    jobs: Sequence[Callable[[], object]],
    turns: int,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The shortest time of each job, in seconds. They take turns, to meet the same load."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(turns):
        for job, taken in zip(jobs, times, strict=True):
            start = clock()
            job()
            taken.append(clock() - start)
    return [min(taken) for taken in times]


def at_least(value: float, target: float) -> str:
    return f"≥ {target:g}: {'met' if value >= target else 'MISSED'}"


def at_most(value: float, target: float) -> str:
    return f"≤ {target:g}: {'met' if value <= target else 'MISSED'}"
