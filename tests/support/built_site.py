"""One build of the whole site, shared by the tests that read it and those that browse it."""

import atexit
import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from notebook_cells import ROOT


@functools.cache
def built_site():
    """The site's folder, and the warnings that `course site` printed."""
    home = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    out = home / "control course"
    command = [sys.executable, "-m", "course_tools", "site", str(out)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    return out, result.stderr.splitlines()
