"""Executing a notebook with papermill, in this very Python."""

import json
import logging
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from .._errors import DataError
from ._notebooks import check_names, defaults


class _OwnKernel(AsyncKernelManager):
    """Ignores registered kernels, which may belong to another environment."""

    def __init__(self, **options: Any) -> None:
        if os.name == "posix":  # private sockets, with no ports for parallel runs to fight over
            self._sockets = tempfile.TemporaryDirectory()
            options |= {"transport": "ipc", "ip": os.path.join(self._sockets.name, "kernel")}
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # What cells print is kept in the notebook; the process's own chatter would bury a cause.
        await super().start_kernel(**options | {"stderr": subprocess.DEVNULL})


def execute(notebook: Path, parameters: dict[str, Any]) -> Any:
    """The executed notebook. A failed cell raises `DataError` with its cause."""
    check_names(parameters, defaults(notebook))
    try:
        # papermill escapes only JSON's types, and cannot store keys of mixed types.
        parameters = json.loads(json.dumps(parameters))
    except TypeError as error:
        raise DataError(f"Parameters must be text, numbers, lists or mappings: {error}.") from None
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
