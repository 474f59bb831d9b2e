"""Executing a notebook with papermill, in this very Python."""

import logging
import re
import subprocess
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .._errors import DataError
from ._notebooks import check_names, defaults


class _OwnKernel(AsyncKernelManager):
    """Ignores registered kernels, which may belong to another environment."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # What cells print is kept in the notebook; the process's own chatter would bury a cause.
        await super().start_kernel(**options | {"stderr": subprocess.DEVNULL})


def execute(notebook: Path, parameters: dict[str, Any]) -> Any:
    """The executed notebook. A failed cell raises `DataError` with its cause."""
    import nbformat

    check_names(parameters, defaults(notebook))
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        executed = papermill.execute_notebook(
            nbformat.read(notebook, as_version=4),
            None,
            parameters,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=_OwnKernel,
            store_widget_state=False,
        )
    except papermill.PapermillExecutionError as error:
        cause = " ".join(re.sub(r"\x1b\[[0-9;]*m", "", str(error.evalue)).split())
        expected = error.ename in ("DataError", "DesignError")
        raise DataError(
            cause if expected else f"{error.ename} in cell {error.exec_count}: {cause}"
        ) from None
    except DeadKernelError:
        raise DataError("The kernel died, perhaps for lack of memory.") from None
    executed.metadata.pop("papermill", None)
    return executed
