"""Finished chunks on disk, so that an interrupted study can resume."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import DataError
from .._storage import VERSION, FilePath
from ._study import Chunk


class Checkpoint:
    def __init__(self, folder: FilePath, identity: dict[str, Any]) -> None:
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        manifest = self._folder / "study.json"
        text = json.dumps({"format": "smartkit-checkpoint", "version": VERSION, **identity})
        if not manifest.exists():
            manifest.write_text(text, encoding="utf-8")
        elif manifest.read_text(encoding="utf-8") != text:
            raise self.mismatch()

    def mismatch(self) -> DataError:
        return DataError(
            f"The checkpoint in {self._folder} belongs to a different study. Choose another "
            "folder, or delete that one."
        )

    def load(self, index: int, size: int) -> Chunk | None:
        """The chunk, or None if it has to be computed."""
        try:
            with np.load(self._path(index, size)) as stored:
                about = json.loads(str(stored["about"]))
                values = {name: stored[f"result{i}"] for i, name in enumerate(about["labels"])}
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        return Chunk(values, about["labels"], about["failures"])

    def save(self, index: int, size: int, chunk: Chunk) -> None:
        arrays: Any = {f"result{i}": chunk.values[name] for i, name in enumerate(chunk.labels)}
        partial = self._path(index, size).with_suffix(".part")
        with partial.open("wb") as file:
            np.savez(
                file,
                about=json.dumps({"labels": chunk.labels, "failures": chunk.failures}),
                **arrays,
            )
        os.replace(partial, self._path(index, size))

    def _path(self, index: int, size: int) -> Path:
        return self._folder / f"chunk-{index}-of-size-{size}.npz"
