"""Read a stored result: check its parts, total their summaries, and read slices of variables."""

import itertools
import math
import threading
from collections.abc import Iterable, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from tradespace.engine.layout import AT_EDGE, OK
from tradespace.engine.tiling import sides
from tradespace.errors import IncompleteResultError
from tradespace.native import threads
from tradespace.store import files, manifest, parts
from tradespace.store.columns import to_numpy
from tradespace.store.folder import PART, how_to_finish
from tradespace.store.numbers import PartNumbers
from tradespace.store.paths import Location, Name, located

_CONNECTIONS = 8


@dataclass(frozen=True)
class Summary:
    """A result's totals. `counts` gives its cells by status, and `best` its best feasible cell.

    `computed` is the number of the study's cells that this run evaluated, in `seconds`. `at_edge`
    is the number of a reduction's cells whose best point is at the end of a range.
    """

    path: Location
    cells: int
    rows: int
    counts: dict[str, int]
    best: dict[str, Any] | None
    complete: bool
    computed: int = 0
    seconds: float = 0.0
    at_edge: int = 0


@dataclass(frozen=True)
class PartStatus:
    """The outcome of checking a result's parts.

    `sound` and `damaged` hold part numbers. Any other part is missing or was not checked.
    `best_index` is the grid index of the best feasible cell.
    """

    sound: Set[int]
    damaged: frozenset[int]
    summary: Summary
    best_index: tuple[int, ...] | None


@dataclass(frozen=True)
class Result:
    """A result folder and its manifest."""

    folder: Location
    manifest: manifest.Manifest

    @classmethod
    def open(cls, folder: Name) -> "Result":
        return cls(path := located(folder), manifest.read(path))

    def part_path(self, number: int) -> Location:
        return self.folder / self.manifest.part_name(number)

    def present(self) -> PartNumbers:
        """The numbers of the parts whose files exist, whether or not they are damaged."""
        name_of, count = self.manifest.part_name, self.manifest.parts.count
        matches = filter(None, map(PART.fullmatch, files.names_in(self.folder)))
        return PartNumbers(n for m in matches if (n := int(m[1])) < count and m[0] == name_of(n))

    @property
    def is_local(self) -> bool:
        return isinstance(self.folder, Path)

    def _threads_for(self, parts: int) -> int:
        """A store's reads mostly wait for the network, so it gets more threads than cores."""
        return min(max(threads.available(), 0 if self.is_local else _CONNECTIONS), parts)

    def open_part(self, number: int, verify: bool) -> tuple[pq.ParquetFile, dict[str, Any]]:
        file, footer = files.open_sealed(self.part_path(number), verify, read_dictionary=["status"])
        if (footer["identity"], footer["part"]) != (self.manifest.identity, number):
            raise ValueError("its footer names another result or part")
        return file, footer

    def survey(self, verify: bool, numbers: Iterable[int] | None = None) -> PartStatus:
        """Check the parts, or only those in `numbers`, and total their footers.

        If `verify`, each file's checksum is checked. Otherwise only footers are read, which detects
        truncation but not a flipped bit. An object store checks its own objects, so there only the
        footers are ever read.
        """
        layout, present = self.manifest.layout, self.present()
        candidates = present if numbers is None else PartNumbers(n for n in numbers if n in present)
        counts, lock = [0] * len(layout.statuses), threading.Lock()
        damaged: set[int] = set()
        best: Any = None
        at_edge = 0

        def inspect(number: int) -> None:
            nonlocal counts, best, at_edge
            try:
                footer = self.open_part(number, verify and self.is_local)[1]
                with lock:
                    counts = [a + b for a, b in zip(counts, footer["counts"], strict=True)]
                    at_edge += footer.get(AT_EDGE, 0)
                    contenders = filter(None, (best, footer["best"]))
                    best = min(contenders, key=lambda b: (b["score"], b["index"]), default=None)
            except PermissionError:
                raise
            except files.DAMAGE:
                damaged.add(number)

        threads.for_each(inspect, candidates, self._threads_for(len(candidates)))
        sound = candidates - damaged
        summary = Summary(
            path=self.folder,
            cells=layout.cells,
            rows=sum(counts[:1] if layout.keep_feasible else counts),
            counts={status: n for status, n in zip(layout.statuses, counts, strict=False) if n},
            best=best and best["cell"],
            complete=len(sound) == self.manifest.parts.count,
            at_edge=at_edge,
        )
        return PartStatus(sound, frozenset(damaged), summary, best and tuple(best["index"]))

    def first_feasible(self, count: int) -> dict[str, np.ndarray]:
        """The columns of the first `count` feasible rows, from as few row groups as possible."""
        layout = self.manifest.layout
        feasible_rows: list[Any] = []
        for number in self.present():
            with suppress(*files.DAMAGE):
                file, footer = self.open_part(number, verify=False)
                for group in range(file.num_row_groups if footer["counts"][OK] else 0):
                    rows = np.flatnonzero(self._column(file, "status", [group]) == OK)
                    if rows.size and (wanted := count - len(feasible_rows)):
                        whole = file.read_row_group(group, use_threads=False)
                        feasible_rows += [whole.slice(row, 1) for row in rows[:wanted]]
            if len(feasible_rows) == count:
                break
        return {
            name: np.concatenate([to_numpy(row[name], dtype) for row in feasible_rows])
            for name, dtype in layout.dtypes.items()
            if feasible_rows and name != "status"
        }

    def require_complete(self, survey: PartStatus) -> None:
        if not survey.summary.complete:
            total, damaged = self.manifest.parts.count, len(survey.damaged)
            raise IncompleteResultError(
                f"{self.folder} is incomplete: of {total} parts, "
                f"{total - len(survey.sound) - damaged} "
                f"are missing and {damaged} damaged. {how_to_finish(self.folder)}; "
                "`tradespace status` names the parts, and ts.load(..., "
                "partial=True) reads the rest."
            )

    def damage_error(self, number: int, cause: Exception) -> IncompleteResultError:
        why = " ".join(str(cause).split()).rstrip(".")
        fix = "Run" if self.is_local else "Delete that file, and run"
        return IncompleteResultError(
            f"{self.part_path(number)} is damaged: {why}. {fix} the study into {self.folder} "
            "again to repair it."
        )

    def read(
        self,
        name: str,
        picks: Sequence[np.ndarray],
        out: np.ndarray,
        only: Set[int] | None = None,
    ) -> None:
        """Fill `out` with a variable's values at the outer product of `picks`.

        `picks` has one array of ascending indices for each axis. If `only` is given, just those
        parts are read.
        """
        tiling = self.manifest.parts
        tiles = []
        for pick, step in zip(picks, tiling.steps, strict=True):
            places, starts = np.unique(pick // step, return_index=True)
            stops = [*starts[1:], len(pick)]
            tiles.append(
                [
                    (p, slice(a, b), pick[a:b] - p * step)
                    for p, a, b in zip(places, starts, stops, strict=False)
                ]
            )

        def read_tile(tile: tuple[tuple[int, slice, np.ndarray], ...]) -> None:
            number = tiling.number([place for place, _, _ in tile])
            if only is None or number in only:
                try:
                    values = self._read_part(number, name, [local for _, _, local in tile])
                except files.DAMAGE as error:
                    raise self.damage_error(number, error) from None
                index: Any = (*(where for _, where, _ in tile), ...)
                out[index] = values

        count = math.prod(map(len, tiles))
        threads.for_each(read_tile, itertools.product(*tiles), self._threads_for(count))

    def _read_part(self, number: int, name: str, picks: Sequence[np.ndarray]) -> np.ndarray:
        """Read a variable from one part, at the outer product of indices within that part."""
        layout, box = self.manifest.layout, self.manifest.parts.box(number)
        file, footer = self.open_part(number, verify=False)
        shape = tuple(map(len, picks))
        if name == "status" and np.count_nonzero(footer["counts"]) == 1:
            return np.full(shape, np.argmax(footer["counts"]), np.int8)
        if not layout.keep_feasible and shape == sides(box):
            return self._column(file, name, range(file.num_row_groups)).reshape(shape)
        rows = np.ravel_multi_index(np.ix_(*picks), sides(box)).ravel() if box else np.zeros(1, int)
        if not layout.keep_feasible:
            return self._rows(file, name, rows).reshape(shape)
        status = parts.stored_status(layout, box, footer).reshape(-1)
        if name == "status":
            return status[rows].reshape(shape)
        values, kept = np.full(rows.size, layout.blank(name)), status[rows] == OK
        if kept.any():
            values[kept] = self._rows(
                file, name, np.searchsorted(np.flatnonzero(status == OK), rows[kept])
            )
        return values.reshape(shape)

    def _rows(self, file: pq.ParquetFile, name: str, rows: np.ndarray) -> np.ndarray:
        """Read ascending rows of a column, one row group at a time so that each stays in cache."""
        starts = np.cumsum(
            [0, *(file.metadata.row_group(k).num_rows for k in range(file.num_row_groups))]
        )
        rows_by_group = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        return np.concatenate(
            [
                self._column(file, name, [k], group_rows - starts[k])
                for k, group_rows in enumerate(rows_by_group)
                if group_rows.size
            ]
        )

    def _column(
        self, file: pq.ParquetFile, name: str, groups: Iterable[int], rows: np.ndarray | None = None
    ) -> np.ndarray:
        layout = self.manifest.layout
        column = file.read_row_groups(list(groups), [name], use_threads=False)[name]
        column = column if rows is None else column.take(rows)
        if name != "status":
            return to_numpy(column, layout.variables[name].dtype)
        return np.concatenate(
            [
                np.array([layout.statuses.index(w) for w in chunk.dictionary.to_pylist()], np.int8)[
                    chunk.indices.to_numpy()
                ]
                for chunk in column.chunks
            ]
        )
