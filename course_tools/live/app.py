"""Build JupyterLite with the course in it."""

import json
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_path

from course_tools.builders import run_builder
from course_tools.errors import CourseError
from course_tools.files import write_if_changed
from course_tools.live import pyodide
from course_tools.live.contents import measurement_files, student_files
from course_tools.live.wheels import write_wheels
from course_tools.server import BUSY_ICON, LITE_KERNEL

# Others that are installed here may need a server, or a later JupyterLab than JupyterLite's.
_EXTENSIONS = (LITE_KERNEL, "@jupyter-widgets/jupyterlab-manager")
# Wheels are fetched by the kernel's worker, from extensions/@jupyterlite/NAME/static/.
_WHEELS_FROM_WORKER = "../../../../wheels"
_KERNEL_START = "/lib/python3.12/site-packages/course_tools/live/kernel_start.py"
_DEFAULTS = Path(__file__).parents[1] / "jupyterlab_defaults.json"
# JupyterLab has this item. JupyterLite has only the command, and it is how work is handed in.
_DOWNLOAD_IN_FILE_MENU = {
    "@jupyterlab/mainmenu-extension:plugin": {
        "menus": [
            {"id": "jp-mainmenu-file", "items": [{"command": "docmanager:download", "rank": 4.5}]}
        ]
    }
}


def write_app(course: Path, out: Path, local_pyodide: Sequence[Path] = ()) -> list[str]:
    """Write JupyterLite to `out`, with copies of `local_pyodide` if any. Returns warnings."""
    files, warnings = student_files(course), []
    material = {name: file for name, file in files.items() if name.startswith("exercises/")}
    try:
        material |= measurement_files()
    except FileNotFoundError as error:
        warnings.append(f"lesson 16 will not run in the browser, since {error}")
    with tempfile.TemporaryDirectory(prefix="course-live-") as name:
        source = Path(name).resolve()
        for path, content in files.items():
            write_if_changed(source / "files" / path, content)
        wheels = write_wheels(source / "wheels", material)
        settings = _settings(wheels, "./pyodide/pyodide.js" if local_pyodide else pyodide.OFFICIAL)
        (source / "jupyter-lite.json").write_text(json.dumps(settings), encoding="utf-8")
        defaults = json.loads(_DEFAULTS.read_bytes()) | _DOWNLOAD_IN_FILE_MENU
        (source / "overrides.json").write_text(json.dumps(defaults), encoding="utf-8")
        _run_jupyterlite(source, out)
        shutil.copytree(source / "wheels", out / "wheels")
    for file in local_pyodide:
        write_if_changed(out / "pyodide" / file.name, file.read_bytes())
    return warnings


def _settings(wheels: list[str], pyodide_url: str) -> dict[str, Any]:
    kernel = {
        "pyodideUrl": pyodide_url,
        "disablePyPIFallback": True,
        # All is loaded as the kernel starts, so the notebooks need no cell that installs.
        "loadPyodideOptions": {
            "packages": [*pyodide.PACKAGES, *(f"{_WHEELS_FROM_WORKER}/{name}" for name in wheels)],
            "env": {"PYTHONSTARTUP": _KERNEL_START},
        },
    }
    return {
        "jupyter-lite-schema-version": 0,
        "jupyter-config-data": {
            "appName": "Feedback Control on a 3D Printer",
            "disabledExtensions": [BUSY_ICON],
            "exposeAppInBrowser": True,  # as window.jupyterapp, for tests
            "litePluginSettings": {f"{LITE_KERNEL}:kernel": kernel},
        },
    }


def _run_jupyterlite(source: Path, out: Path) -> None:
    build = {
        "apps": ["lab"],
        "federated_extensions": [str(_extension(name)) for name in _EXTENSIONS],
        "ignore_sys_prefix": ["federated_extensions"],
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        "output_dir": str(out.resolve()),
    }
    config = json.dumps({"LiteBuildConfig": build})
    (source / "jupyter_lite_config.json").write_text(config, encoding="utf-8")
    result = run_builder(source, "jupyterlite_core", "build")
    if result.returncode != 0:
        raise CourseError(
            f"{result.stderr.strip()}\n"
            "JupyterLite could not be built, for the reason above. Nothing was changed."
        )


def _extension(name: str) -> Path:
    for folder in f"{sys.prefix}/share/jupyter/labextensions", *jupyter_path("labextensions"):
        if Path(folder, name, "package.json").is_file():
            return Path(folder, name)
    raise CourseError(f"The JupyterLab extension {name} is missing. Install the course again.")
