"""Five runs recorded on real machines (lesson 16). They are downloaded on first use, and kept.

The heater was measured by Alexander Dowling and Daniel Laky (BSD-3-Clause licence), and the motor
by Leonardo Bermeo (MIT licence). measurements.toml pins each file to a commit and a hash.
"""

import hashlib
import os
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np

_HOST = "https://raw.githubusercontent.com"
_COLUMNS = {"heater": ("Time", "Q1", "T1"), "motor": ("t", "u", "y")}  # headings of t, u and y
_PATIENCE = 5  # s of silence from the server


class _Source(NamedTuple):
    file: str
    remote: str
    sha256: str


_LISTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_SOURCES = {name: _Source(**source) for name, source in _LISTED.items()}


class Measurement(NamedTuple):
    """A recorded run: the times, the input held from each time to the next, and the output."""

    t: np.ndarray
    u: np.ndarray
    y: np.ndarray


class MeasurementUnavailable(FileNotFoundError):
    """A file of measurements cannot be had. The message says how to get it by hand."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows these lines in place of a traceback through the downloader.
        return str(self).splitlines()


def measurement(name: str) -> Measurement:
    """Return ``t``, ``u`` and ``y`` of a run that was recorded on a real machine.

    The file is downloaded once, into your cache folder. If the environment variable COURSE_DATA
    names a folder, the file is read from there, and nothing is downloaded or written.

    Parameters
    ----------
    name
        "heater step 1", "heater step 2" or "heater sine": t in s, u in % of full power, y in °C.
        "motor prbs" or "motor step": t in s, u in V, y in degrees per second.

    Raises
    ------
    FileNotFoundError
        If the file cannot be had, or has been altered. The message gives its address and folder.

    Examples
    --------
    >>> run = measurement("heater step 1")
    >>> print(len(run.t), run.u[0], run.y[0], run.y[-1])
    901 50.0 22.84 61.84
    """
    if not isinstance(name, str) or name not in _SOURCES:
        raise ValueError(f"name must be one of {', '.join(map(repr, _SOURCES))}, not {name!r}")
    source, folder = _SOURCES[name], data_folder()
    path = folder / source.file
    # Pooch would replace a file whose hash is wrong, and that file may be someone's work.
    if problem := _verify(source, path) if os.path.lexists(path) else _download(source, folder):
        # List every file that is needed, so that one trip to a connected computer is enough.
        needed = [s for s in _SOURCES.values() if s is source or s.file in absent_files(folder)]
        raise MeasurementUnavailable(
            f"{source.file} {problem}.\nDownload each address below, and save it unchanged, under "
            f"the name above it, in\n  {folder}"
            + "".join(f"\n{s.file}\n  {_HOST}/{s.remote}" for s in needed)
        )
    table = np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8")
    return Measurement(*(table[column].copy() for column in _COLUMNS[name.split()[0]]))


def data_folder() -> Path:
    """Return the folder that COURSE_DATA names, or else the user's cache. It may not exist."""
    if not (folder := os.environ.get("COURSE_DATA")):
        import pooch  # not at the top, since a browser's Python cannot import it

        folder = pooch.os_cache("printer-control-course")
    return Path(folder).expanduser().absolute()


def absent_files(folder: Path) -> list[str]:
    """Return the names of the files of measurements that the folder lacks."""
    return [s.file for s in _SOURCES.values() if not os.path.lexists(folder / s.file)]


def _download(source: _Source, folder: Path) -> str | None:
    """Fetch the file and check its hash, or say what went wrong."""
    if os.environ.get("COURSE_DATA"):
        return "is not in the folder that COURSE_DATA names"
    import pooch

    # Pooch's messages hold this computer's paths, and would end up in the lesson's outputs.
    logger = pooch.get_logger()
    was_disabled, logger.disabled = logger.disabled, True
    try:
        address, downloader = f"{_HOST}/{source.remote}", pooch.HTTPDownloader(timeout=_PATIENCE)
        pooch.retrieve(address, source.sha256, source.file, folder, downloader=downloader)
    except (OSError, ValueError) as error:
        return f"could not be downloaded: {_in_words(error)}"
    finally:
        logger.disabled = was_disabled
    return None


def _in_words(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return "what arrived was not the published file (a network's log-in page, perhaps)"
    if not hasattr(error, "response"):  # every error of the network has one, if only None
        return "the cache folder cannot be written to (COURSE_DATA can name another)"
    if error.response is not None:
        return f"the server answered with error {error.response.status_code}"
    return "there is no connection, or it was lost"


def _verify(source: _Source, path: Path) -> str | None:
    """Say what is wrong with a file that is already there, if anything."""
    try:
        if hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256:
            return None
        problem = "is not the published file: it was edited, saved again or cut short"
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    return f"{problem}. It has been left as it is; move it aside"
