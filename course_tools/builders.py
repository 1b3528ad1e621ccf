"""Run one of the site's builders, Sphinx or JupyterLite, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path


def run_builder(folder: Path, module: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run ``python -m module`` in the folder, with no keyboard, and keep what it prints."""
    return subprocess.run(
        [sys.executable, "-m", module, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
