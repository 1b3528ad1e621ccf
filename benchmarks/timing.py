"""How every benchmark measures and reports: ours and the peer's take turns in one run."""

import statistics
import time
from collections.abc import Callable


def median_seconds(
    *calls: Callable[[], object], repeats: int = 9, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Return each call's median CPU time after one warm-up. Taking turns shares out other load."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, record in zip(calls, times, strict=True):
            start = clock()
            call()
            record.append(clock() - start)
    return [statistics.median(record[1:]) for record in times]


def report(what: str, ours: float, peer: float, target: float) -> None:
    """Print both times, and the ratio beside its target."""
    ratio = peer / ours
    outcome = "met" if ratio >= target else "MISSED"
    print(
        f"{what}: {1e3 * ours:.3g} ms against {1e3 * peer:.4g} ms, "
        f"{ratio:.1f} times faster (target {target:g}: {outcome})"
    )
