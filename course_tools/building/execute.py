"""Execute a lesson or a solution in this environment's Python."""

import subprocess
import tempfile
from pathlib import Path

from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbval.kernel import CURRENT_ENV_KERNEL_NAME, NbvalKernelspecManager

from course_tools.errors import CourseError
from course_tools.kernel.environment import kernel_environment

CELL_TIMEOUT = 300


class DataUnavailable(CourseError):
    """The notebook stopped for want of its measurements, through no fault of its own."""


def execute(notebook: NotebookNode, path: Path, cell_timeout: int = CELL_TIMEOUT) -> None:
    """Fill the notebook with fresh outputs, running it in the folder of `path`."""
    where = f"{path.parent.name}/{path.name}"
    started: list[int] = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    client = NotebookClient(
        notebook,
        km=AsyncKernelManager(
            kernel_name=CURRENT_ENV_KERNEL_NAME, kernel_spec_manager=NbvalKernelspecManager()
        ),
        timeout=cell_timeout,
        record_timing=False,
        store_widget_state=False,
        shutdown_kernel="immediate",
        on_cell_execute=lambda cell, cell_index: started.append(cell_index),
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            client.execute(
                cwd=str(path.parent),
                env=kernel_environment(Path(scratch)),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cleanup_kc=True,
            )
            return
        except CellExecutionError as error:
            if error.ename == "MeasurementUnavailable":
                raise DataUnavailable(f"{where} needs its data. {error.evalue}") from None
            problem = f"raised {error.ename}: {' '.join(error.evalue.split())}"
        except CellTimeoutError:
            problem = f"ran for more than {cell_timeout} s"
        except DeadKernelError:
            problem = "killed the kernel"
    if not started:
        raise CourseError(f"{where}: the kernel did not start. Run the command again.")
    first_line = notebook.cells[started[-1]].source.strip().partition("\n")[0]
    raise CourseError(f"{where}, cell {started[-1] + 1} (`{first_line}`) {problem}")
