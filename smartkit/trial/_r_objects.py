"""R's data frames, with the value labels and declared missing values that haven gives them."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


@dataclass
class _Labelled:
    values: pd.Series
    labels: dict[Any, str]


def data_frames(content: bytes, path: Path) -> dict[str, pd.DataFrame]:
    """Each by name, with its columns' labels in `attrs["value_labels"]`."""
    import rdata

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "haven_labelled": _labelled,
        "data.frame": _frame,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that need no handling
        parsed = rdata.parser.parse_data(content, extension=path.suffix.lower())
        converted = rdata.conversion.convert(parsed, constructors)
    objects = converted if isinstance(converted, dict) else {path.stem: converted}
    return {str(name): item for name, item in objects.items() if isinstance(item, pd.DataFrame)}


def _frame(columns: Any, _: Any) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            str(name): x.values if isinstance(x, _Labelled) else pd.Series(x)
            for name, x in columns.items()
        }
    )
    frame.attrs["value_labels"] = {
        str(name): x.labels for name, x in columns.items() if isinstance(x, _Labelled)
    }
    return frame


def _labelled(values: Any, attributes: Any) -> _Labelled:
    column = pd.Series(values)
    absent = column.isin(np.asarray(attributes.get("na_values", [])))
    if "na_range" in attributes:
        absent |= column.between(*np.asarray(attributes["na_range"]))
    codes = attributes.get("labels")
    named = codes.to_series().items() if hasattr(codes, "to_series") else ()
    return _Labelled(column.mask(absent), {code: str(label) for label, code in named})
