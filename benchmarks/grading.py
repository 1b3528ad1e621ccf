"""Grade 20 submissions of two real labs with `course grade` and with nbgrader.

The times are on the clock, from a cold start, and each tool runs as its manual says. nbgrader's
autograder takes one submission at a time, so on Linux both are then timed on one core.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from nbgrader_course import NbgraderCourse, Scores
from timing import report

LABS = "01_evolution_equation", "07_pid"
# For each of ten students: who is right at every exercise, who slips up, who leaves some blank.
STUDENTS = [*["right"] * 4, "slips", "slips", "slips", "partial", "partial", "blank"]
TARGET, ONE_CORE_TARGET = 1.5, 1


def timed(grade: Callable[[], Scores]) -> tuple[float, Scores]:
    start = time.perf_counter()
    scores = grade()
    return time.perf_counter() - start, scores


def compare(course: NbgraderCourse, what: str, target: float, *options: str) -> None:
    ours, our_scores = timed(lambda: course.our_scores(what, *options))
    peer, peer_scores = timed(course.nbgrader_scores)
    if our_scores != peer_scores:
        sys.exit(f"The scores differ.\nours: {our_scores}\nnbgrader: {peer_scores}")
    count = len(our_scores)
    print(f"{count} submissions, with the same score for every exercise.")
    report(f"each submission, {what}", ours / count, peer / count, target)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course = NbgraderCourse(Path(folder), LABS)
        for number, kind in enumerate(STUDENTS):
            for lab in LABS:
                course.hand_in(f"student{number}", lab, kind)
        compare(course, "all cores", TARGET)
        if sys.platform == "linux":
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
            compare(course, "one core", ONE_CORE_TARGET, "--jobs", "1")


if __name__ == "__main__":
    main()
