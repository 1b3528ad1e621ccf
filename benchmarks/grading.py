"""Grade 20 submissions of two real labs with `course grade` and with nbgrader.

The times are on the clock, from a cold start, and each tool runs as its manual says. nbgrader's
autograder takes one submission at a time, so ours is also timed on one core.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from timing import report
from tools.nbgrader_course import NbgraderCourse, Scores

LABS = "01_evolution_equation", "07_pid"
# For each of ten students: who is right at every exercise, who slips up, who leaves some blank.
STUDENTS = [*["right"] * 4, "slips", "slips", "slips", "partial", "partial", "blank"]
TARGET = 1.5


def timed(grade: Callable[[], Scores]) -> tuple[float, Scores]:
    start = time.perf_counter()
    scores = grade()
    return time.perf_counter() - start, scores


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course = NbgraderCourse(Path(folder), LABS)
        for number, kind in enumerate(STUDENTS):
            for lab in LABS:
                course.hand_in(f"student{number}", lab, kind)
        ours, our_scores = timed(lambda: course.our_scores("all cores"))
        peer, peer_scores = timed(course.nbgrader_scores)
        alone, alone_scores = timed(lambda: course.our_scores("one core", "--jobs", "1"))
    if not our_scores == peer_scores == alone_scores:
        sys.exit(f"The scores differ.\nours: {our_scores}\nnbgrader: {peer_scores}")
    print(f"{len(our_scores)} submissions, with the same score for every exercise.")
    count = len(our_scores)
    report("each submission", ours / count, peer / count, TARGET)
    print(f"in all: {ours:.1f} s against {peer:.1f} s; with --jobs 1, {alone:.1f} s")


if __name__ == "__main__":
    main()
