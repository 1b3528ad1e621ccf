"""`read_log` on a klippy.log of up to 100 MB, against bare iteration and a one-line parser."""

import re
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from timing import median_seconds, report

from course_lib import read_log

MCU = " ".join(f"counter_{i}=1234567" for i in range(20))  # makes a line as long as a real one


def write(path: Path, megabytes: int) -> None:
    """Write runs of an hour, each a made-up heat-up and hold."""
    with path.open("w") as file:
        second = 0
        while file.tell() < 1e6 * megabytes:
            file.writelines(
                f"Stats {second + t:.1f}: gcodein=0  mcu: {MCU} heater_bed: target=0 temp=21.0 "
                f"pwm=0.000 extruder: target=210 temp={min(25 + 2 * t, 210):.1f} "
                f"pwm={1 if t < 90 else 0.3:.3f}\n"
                for t in range(3600)
            )
            second += 5000


def iterate(path: Path) -> int:
    with path.open() as file:
        return sum(1 for _ in file)


def one_regex(path: Path) -> np.ndarray:
    """Do what a quick script would: hold the whole file, and neither check nor split it."""
    pattern = r"Stats (\S+):.* extruder: target=(\S+) temp=(\S+) pwm=(\S+)"
    return np.array(re.findall(pattern, path.read_text()), dtype=float)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "klippy.log")
        for megabytes in 10, 30, 100:
            write(path, megabytes)
            np.testing.assert_array_equal(read_log(path).y, one_regex(path)[-3600:, 2])
            calls = (partial(call, path) for call in (read_log, iterate, one_regex))
            ours, bare, script = median_seconds(*calls, repeats=3)
            tracemalloc.start()
            read_log(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            size = path.stat().st_size / 1e6
            print(
                f"{size:.0f} MB: {ours:.2f} s, {1e3 * ours / size:.1f} ms per MB, "
                f"{ours / bare:.1f} times bare iteration, {peak / 1e6:.1f} MB of memory"
            )
        report("against one regular expression", ours, script, target=0.25)


if __name__ == "__main__":
    main()
