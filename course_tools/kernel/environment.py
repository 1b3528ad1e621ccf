"""The environment in which notebooks are executed and scored."""

import os
import sys
from pathlib import Path

# The course's arrays are small, so more threads only compete with other kernels and the browser.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def kernel_environment(scratch: Path) -> dict[str, str]:
    """This process's environment, less the personal settings that would change a result."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("MPLBACKEND", "PYTHONSTARTUP") and not name.startswith("PYTEST_")
    }
    environment.update(ONE_THREAD)
    environment["IPYTHONDIR"] = str(scratch)
    return environment


def skip_slow_grammar() -> None:
    """Call before nbformat is imported. jsonschema would spend a second on a grammar for IRIs."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
