"""One value per participant, from a table with one row per participant or per visit."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, quoted
from .._labels import Array
from ._table import Coded, Table

_REPLICATED = (
    "The file looks already replicated: {evidence}. Supply the original, with one row per "
    "participant; smartkit weights and replicates by itself."
)


class People:
    def __init__(self, table: Table, id_column: str | None, long: bool) -> None:
        self.table, self.id_column, self.long = table, id_column, long
        self.of_row = np.arange(len(table.rows))
        self.ids: Array = table.rows
        if id_column is not None:
            ids = table.identifiers(id_column)
            if (ids.codes < 0).any():
                raise DataError(
                    f"Column {quoted(id_column)} is empty in {table.where(ids.codes < 0)}. "
                    "Give each participant an id, and remove rows that are not participants."
                )
            self.of_row, self.ids = ids.codes, np.array(ids.labels, object)
        elif long:
            raise DataError("Long data need id=, the column that tells participants apart.")
        self.count = len(self.ids)

    def where(self, mask: Any) -> str:
        return self.table.where(mask[self.of_row])

    def numbers(self, name: str) -> Array:
        return self._collapse(name, self.table.numbers(name))

    def labels(self, name: str, role: str, most: int) -> Coded:
        coded = self.table.labels(name, role, most)
        if not self.long:
            return coded
        codes = self._collapse(name, np.where(coded.codes < 0, np.nan, coded.codes))
        return Coded(np.nan_to_num(codes, nan=-1).astype(int), coded.labels)

    def _collapse(self, name: str, values: Array) -> Array:
        if not self.long:
            return values
        known = ~np.isnan(values)
        collapsed = np.full(self.count, np.nan)
        collapsed[self.of_row[known]] = values[known]
        changed = np.zeros(self.count, bool)
        changed[self.of_row[known & (values != collapsed[self.of_row])]] = True
        if changed.any():
            raise DataError(
                f"Column {quoted(name)} changes between one participant's rows "
                f"({self.where(changed)}). Give each participant one value, and leave it blank "
                "at visits where it is not yet known."
            )
        return collapsed

    def check_unique(self, treatments: list[str], visit: Array | None, time: str | None) -> None:
        """Refuse repeated ids or visits, and say so when replication is the cause."""
        key = self.of_row if visit is None else self.of_row * (visit.max() + 1) + visit
        if self.id_column is None:
            self._check_unlabelled_copies(treatments)
        if len(key) == self.count:
            return
        repeated = pd.Series(key).duplicated(keep=False).to_numpy()
        if not repeated.any():
            return
        where = self.table.where(repeated)
        rows = pd.DataFrame({i: self.table.columns[c][repeated] for i, c in enumerate(treatments)})
        kinds = rows.astype(str).groupby(key[repeated]).nunique()
        copies = (kinds[0] == 1) & (kinds.iloc[:, 1:] > 1).any(axis=1)
        if len(kinds) > 1 and copies.all():
            evidence = f"{quoted(self.id_column)} repeats with other later treatments ({where})"
            raise DataError(_REPLICATED.format(evidence=evidence))
        if visit is not None:
            raise DataError(
                f"A participant has a duplicate visit in column {quoted(time)} ({where}). "
                "Keep one row per participant and time."
            )
        raise DataError(
            f"Column {quoted(self.id_column)} has duplicate ids in {where}. Keep one row per "
            "participant or, if rows are visits, name the time column with time=."
        )

    def _check_unlabelled_copies(self, treatments: list[str]) -> None:
        """Without ids, copies show as a weight column whose lightest rows all come in twins."""
        weight = self.table.find("weight", "w", "wt", "weights", "knownweight", "ipw")
        if weight is None or len(treatments) < 2:
            return
        weights = pd.to_numeric(pd.Series(self.table.columns[weight]), errors="coerce")
        lightest = (weights == weights.min()).to_numpy()
        if weights.nunique() > 8 or lightest.sum() < 4:
            return
        others = {c: x[lightest] for c, x in self.table.columns.items() if c not in treatments[1:]}
        if (pd.DataFrame(others).astype(str).value_counts(dropna=False) % 2 == 0).all():
            evidence = f"it has {quoted(weight)}, and twins in {self.table.where(lightest)}"
            raise DataError(_REPLICATED.format(evidence=evidence))
