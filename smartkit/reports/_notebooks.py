"""Finding and copying notebooks, and checking parameters against them."""

import ast
import json
import os
import shutil
from pathlib import Path
from typing import Any

from .._errors import DataError, nearest, quoted
from .._storage import parse_yaml, read_yaml, unwrap

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the notebooks inside the package; a checkout has them beside it.
WORKBOOK = (
    _PACKAGE / "_notebooks" if (_PACKAGE / "_notebooks").is_dir() else _PACKAGE.parent / "notebooks"
)


def bundled() -> list[Path]:
    return [
        path for path in sorted(WORKBOOK.rglob("*.ipynb")) if ".ipynb_checkpoints" not in path.parts
    ]


def copy_workbook(folder: Path) -> None:
    """Copy each notebook that `folder` does not have yet."""
    for source in bundled():
        target = folder / source.relative_to(WORKBOOK)
        if not os.path.lexists(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)


def find_notebook(name: str) -> Path:
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    for path in bundled():
        if name in (path.stem, path.relative_to(WORKBOOK).with_suffix("").as_posix()):
            return path
    raise DataError(
        f"There is no notebook {quoted(name)}. {nearest(name, [p.stem for p in bundled()])}"
    )


def defaults(notebook: Path) -> dict[str, Any]:
    """The assignments in the cell tagged "parameters". One that is not a literal counts as None."""
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        sources = [
            "".join(c["source"]) for c in cells if "parameters" in c["metadata"].get("tags", [])
        ]
        statements = ast.parse("\n".join(sources)).body
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise DataError(f"Cannot read the parameters of {notebook.name}: {error}") from error
    found = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value is not None:
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            try:
                found[ast.unparse(target)] = ast.literal_eval(statement.value)
            except ValueError:
                found[ast.unparse(target)] = None
    return found


def check_names(given: dict[str, Any], known: dict[str, Any]) -> None:
    for name in given:
        if name not in known:
            raise DataError(f"The notebook has no parameter {quoted(name)}. {nearest(name, known)}")


def parse_value(name: str, text: str) -> Any:
    """A command-line value. Numbers, booleans, null, [lists] and {mappings} are YAML; all else,
    and every path or column name, is text."""
    if text in ("None", "null"):
        return None
    if name.endswith(("_path", "_column")) or name == "sheet":
        return text
    if text.startswith(("[", "{")):
        return parse_yaml(text, f"The value of {name}")
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            if text.lstrip("+-.")[:1].isdigit():
                return kind(text)
        except ValueError:
            continue
    return text


def read_parameter_file(
    path: Path, notebook: Path
) -> tuple[dict[str, Any], list[dict[str, Any]] | None]:
    """The shared parameters and, if the file has any, the sets that each make a report."""
    content = read_yaml(path)
    shared, sets = content, None
    if isinstance(content, list):
        shared, sets = {}, content
    elif isinstance(content, dict) and "format" in content:
        content = unwrap(content, "parameters", {"notebook", "parameters", "sets"}, path.name)
        if content.get("notebook", notebook.stem) != notebook.stem and notebook in bundled():
            raise DataError(
                f"{path.name} is for {quoted(content['notebook'])}, not {notebook.stem}."
            )
        shared, sets = content.get("parameters") or {}, content.get("sets")
    if not isinstance(shared, dict) or not (
        sets is None or (isinstance(sets, list) and sets and all(isinstance(s, dict) for s in sets))
    ):
        raise DataError(f"{path.name} must map parameter names to values, or list such mappings.")
    for parameters in [shared, *(sets or [])]:
        for name, value in parameters.items():
            if (
                str(name).endswith("_path")
                and isinstance(value, str)
                and (path.parent / value).exists()
            ):
                parameters[name] = str(path.parent / value)
    return shared, sets
