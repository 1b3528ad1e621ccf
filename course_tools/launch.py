"""`course start`: open JupyterLab at the first lesson."""

import os
import socket
import sys
import sysconfig
from pathlib import Path

from course_tools.errors import CourseError
from course_tools.locations import checkout, material
from course_tools.student_copy import copy_course

FIRST_LESSON = "notebooks/00_start_here.ipynb"
DEFAULT_FOLDER = "printer-control-course"


def start(folder: Path | None, *, browser: bool, port: int | None) -> None:
    """Serve the course until JupyterLab is shut down."""
    if port is not None:
        _require_free(port)
    root = prepare_folder(folder)
    print(f"Opening the course in {root}. Press Ctrl+C twice here to stop.", flush=True)
    # Use this environment's kernel, and find `course` in JupyterLab's terminal, unactivated.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    os.chdir(root)

    from course_tools.server import serve

    # In this process, so that whatever stops the command stops the server, on every system.
    serve(_lab_arguments(root, browser, port))


def prepare_folder(folder: Path | None) -> Path:
    """The folder to work in: the checkout itself, or else a copy of the course."""
    source = material()
    if not (source / FIRST_LESSON).is_file():
        raise CourseError(f"{source / FIRST_LESSON} is missing. Download the course again.")
    root = (folder or checkout() or _default_folder()).expanduser().resolve()
    if root.is_file():
        raise CourseError(f"{root} is a file. Name a folder to keep the course in.")
    if root != source:
        for name in copy_course(source, root):
            print(f"Kept your {name}. To get the course's version too, rename yours and restart.")
    return root


def _default_folder() -> Path:
    """A copy that the student is already inside, or a new one here."""
    folders = (Path.cwd(), *Path.cwd().parents)
    return next((path for path in folders if (path / FIRST_LESSON).is_file()), Path(DEFAULT_FOLDER))


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise CourseError(
            f"Port {port} is in use or reserved. Choose another, or leave out --port."
        ) from None


def _lab_arguments(root: Path, browser: bool, port: int | None) -> list[str]:
    arguments = [f"--ServerApp.root_dir={root}", f"--LabApp.default_url=/lab/tree/{FIRST_LESSON}"]
    if not browser:
        arguments.append("--no-browser")
    if port is not None:
        arguments += [f"--port={port}", "--ServerApp.port_retries=0"]
    if sys.platform != "win32" and os.geteuid() == 0:
        arguments.append("--allow-root")  # as in a container
    return arguments
