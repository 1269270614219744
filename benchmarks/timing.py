"""Timing our work beside a peer's."""

import time
from collections.abc import Callable


def best_times(*works: Callable[[], object], rounds: int) -> list[float]:
    """Each one's shortest time, taken in turn so that all meet the same load."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def header() -> None:
    print("| Work | Peer | Ours | Peer's | Ratio |\n|---|---|---|---|---|")


def row(work: str, peer: str, ours: float, theirs: float, ratio: str) -> None:
    def shown(seconds: float) -> str:
        return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"

    print(f"| {work} | {peer} | {shown(ours)} | {shown(theirs)} | {ratio} |", flush=True)
