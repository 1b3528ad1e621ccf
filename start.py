"""Set up the course in `.venv` and open it, or test it. Needs only Python 3.11 or later.

python start.py [DIR] [--no-browser] [--port N]    open the course in JupyterLab
python start.py test [pytest arguments]            run the tests
"""

# Python 3.6 must be able to read this file, to get as far as being told that it is too old.
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
# Written last, so an install that was interrupted has none and is done again.
STAMP = VENV / "course-installed.txt"
# There only while pip runs. A pip that was cut short can leave packages half written.
UNFINISHED = VENV / "course-installing.txt"
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def venv_python() -> str:
    """The interpreter inside `.venv`."""
    return str(VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def fingerprint() -> str:
    """Changes when the requirements do, or when the folder is moved."""
    requirements = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    return hashlib.sha256(b"".join([os.fsencode(ROOT), *requirements])).hexdigest()


def venv_runs(code: str) -> bool:
    """Whether the interpreter inside `.venv` exists and can run this code."""
    try:
        command = [venv_python(), "-I", "-c", code]
        return subprocess.call(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) == 0
    except OSError:
        return False


def make_venv() -> None:
    """Make an empty `.venv`, in place of whatever is left of an earlier one."""
    print(f"Making a Python environment in {VENV}", flush=True)
    # This script may itself be running from the environment that is about to be replaced.
    python = getattr(sys, "_base_executable", sys.executable)
    shutil.rmtree(VENV, ignore_errors=True)
    VENV.mkdir(exist_ok=True)
    UNFINISHED.touch()
    if subprocess.call([python, "-m", "venv", str(VENV)]) != 0:
        sys.exit(
            "Python could not make the environment. On Debian or Ubuntu, run\n"
            "`sudo apt install python3-venv`, then run this again."
        )


def install(with_tests: bool) -> None:
    """Make sure that `.venv` holds the course, and the test tools if they are wanted."""
    stamp = STAMP.read_text().split() if STAMP.is_file() else []
    is_sound = not UNFINISHED.exists() and venv_runs(
        f"import pip, sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    )
    if is_sound and fingerprint() in stamp and ("test" in stamp or not with_tests):
        return
    if not is_sound:
        make_venv()
    with_tests = with_tests or "test" in stamp
    print("Installing the course. The first time, this takes a few minutes.", flush=True)
    UNFINISHED.touch()
    STAMP.unlink(missing_ok=True)
    pip = [venv_python(), "-m", "pip", "install", "--disable-pip-version-check"]
    wanted = ["--constraint", "constraints.txt", "--editable", ".[test]" if with_tests else "."]
    if subprocess.call(pip + wanted, cwd=ROOT) != 0:
        sys.exit("The install failed; pip says why above. Check the network and run this again.")
    STAMP.write_text(fingerprint() + (" test" if with_tests else ""))
    UNFINISHED.unlink()


def hand_over(arguments: "list[str]") -> int:
    """Give the terminal and Ctrl+C to the interpreter inside `.venv`."""
    command = [venv_python(), *arguments]
    if sys.platform != "win32":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda number, frame: None)
    return subprocess.call(command)


def main(arguments: "list[str]") -> int:
    """Install if need be, then start the course or its tests."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"This course needs Python 3.11 or later, and this is {sys.version.split()[0]}.\n"
            "Install a newer one from https://www.python.org/downloads/ and run this again."
        )
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    testing = arguments[:1] == ["test"]
    try:
        install(with_tests=testing)
    except KeyboardInterrupt:
        sys.exit("The install was interrupted. Run this again and it will repair itself.")
    except OSError as error:
        sys.exit(f"Cannot use {error.filename}: {error.strerror}. Copy the course to your folder.")
    if not testing:
        return hand_over(["-m", "course_tools", "start", *arguments])
    os.chdir(ROOT)
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    os.environ.pop("MPLBACKEND", None)  # the stored outputs come from Jupyter's own backend
    # A notebook's cells share a kernel, so each file has to stay with one worker.
    return hand_over(["-m", "pytest", "--numprocesses=auto", "--dist=loadfile", *arguments[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
