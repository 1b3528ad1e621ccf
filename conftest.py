"""Keep the tests off the network: real measurements come from a folder, or their tests skip."""

import os
from pathlib import Path

import pytest

from printer_tuner.logs.measurements import absent_files, data_folder

BESIDE_CHECKOUT = Path(__file__).parent.parent / "shared" / "measured"
# Notebook cells and doctests cannot carry a marker.
READ_MEASUREMENTS = {"16_real_measurements.ipynb", "measurements.py"}


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "measurements: skipped without the data of lesson 16")
    use_copy = not os.environ.get("COURSE_DATA") and BESIDE_CHECKOUT.is_dir()
    # With the variable set, even to the cache, nothing is downloaded. Kernels inherit it.
    os.environ["COURSE_DATA"] = str(BESIDE_CHECKOUT if use_copy else data_folder())


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if not absent_files(data_folder()):
        return
    reason = "the real measurements are absent: run lesson 16 once, or set COURSE_DATA"
    for item in items:
        if item.path.name in READ_MEASUREMENTS or item.get_closest_marker("measurements"):
            item.add_marker(pytest.mark.skip(reason=reason))
