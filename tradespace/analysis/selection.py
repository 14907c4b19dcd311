"""Selects cells of a result by label or by merit, reading no more of it than is needed."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tradespace.engine.layout import OK, blank_of
from tradespace.engine.status import NONE_FEASIBLE
from tradespace.engine.tiling import Tiling
from tradespace.errors import StudyError, unknown
from tradespace.errors import at as located
from tradespace.formatting import value_text
from tradespace.models.sequences import CHOICE
from tradespace.reading.text import canonical
from tradespace.reading.values.dates import parse_date, parse_utc
from tradespace.reading.values.numbers import parse_number, parse_time_of_day
from tradespace.store.computed import Index, computed_like, values_at
from tradespace.store.datasets import NOT_COMPUTED, known_best, merit_of, study_of, varying_dims
from tradespace.study.objectives.budget import outputs_in
from tradespace.study.objectives.statistics import SENSITIVITY
from tradespace.study.study import fixed_in, merit_in, model_in
from tradespace.study.syntax.legs import of_legs

SLAB_CELLS = 1 << 21
# This variable carries each cell's number through any selection. No output can have its name.
CELL = "# cell"


def named(written: str, choices: Collection[Any], what: str) -> str:
    """Match a name to one of `choices`, ignoring case. `what` is its role, for the error."""
    spellings = {canonical(str(name)): str(name) for name in choices}
    if written not in choices and canonical(written) not in spellings:
        raise unknown(what, written, map(str, choices))
    return written if written in choices else spellings[canonical(written)]


def stored(dataset: xr.Dataset, written: str, choices: Collection[Any], what: str) -> str:
    """Match a name as `named` does, with a specific error for an output that was not stored."""
    record, name = study_of(dataset), canonical(written)
    model, added = model_in(record), [entry[0] for entry in record.get("derived", ())]
    added += outputs_in([item["name"] for item in record.get("budget", ())])
    known = (*(model.output_by_name if model else ()), *added)
    if name in known and name not in dataset.variables and "summarize" not in record:
        raise StudyError(
            f"this result does not hold {name}. Add it to the study's `outputs`, and run it again."
        )
    return named(written, choices, what)


def statuses_of(dataset: xr.Dataset) -> list[str]:
    if "status" not in dataset or "flag_meanings" not in dataset["status"].attrs:
        raise StudyError("this is not a tradespace result. Keep its `status` variable.")
    return dataset["status"].attrs["flag_meanings"].split()


def status_names(dataset: xr.Dataset) -> xr.DataArray:
    """The name of each cell's status, or "" where the code is NaN. A Dask array stays lazy."""
    names = np.array([*statuses_of(dataset), ""], object)

    def named(codes: np.ndarray) -> np.ndarray:
        return np.asarray(names[np.nan_to_num(codes, nan=-1).astype(int)], object)

    options: Any = {"dask": "parallelized", "output_dtypes": [object], "keep_attrs": False}
    text = xr.apply_ufunc(named, dataset["status"].variable, **options)
    return xr.DataArray(text, dataset["status"].coords, name="status")


def so_far(dataset: xr.Dataset) -> str:
    """The words that qualify "the best" if the result is unfinished, or else empty."""
    return " so far" * (NOT_COMPUTED in statuses_of(dataset))


def quantities_in(dataset: xr.Dataset) -> list[str]:
    """The names of the inputs and outputs that a result holds as numbers or dates."""
    variables = dataset.variables.items()
    return [
        str(n)
        for n, array in variables
        if array.dtype.kind in "fiubM" and n not in ("status", CELL)
    ]


def numbered(dataset: xr.Dataset) -> xr.Dataset:
    """Add the lazy variable `CELL`, which is each cell's flat index in C order.

    It is declared to vary along no axis, so `drop_constant_axes` keeps no axis for its sake.
    """
    status = dataset["status"]

    def numbers(index: Index) -> np.ndarray:
        return np.asarray(np.ravel_multi_index(np.ix_(*index.values()), status.shape))

    return dataset.assign({CELL: computed_like(status, np.int64, numbers, (), {})})


def place_of(dataset: xr.Dataset, numbers: Any) -> dict[str, Any]:
    """The index on each axis of the cells that have these numbers."""
    status = dataset["status"]
    places = np.unravel_index(numbers, status.shape) if status.dims else ()
    return dict(zip(map(str, status.dims), places, strict=True))


def gathered(array: xr.DataArray, place: Mapping[str, np.ndarray]) -> np.ndarray:
    """An array's values at a list of cells in C order. At most a slab is read at once."""
    unique_indices = {
        str(dim): np.unique(place[str(dim)], return_inverse=True) for dim in array.dims
    }
    if math.prod(len(picks) for picks, _ in unique_indices.values()) > SLAB_CELLS:
        halves = ({d: np.array_split(k, 2)[half] for d, k in place.items()} for half in (0, 1))
        return np.concatenate([gathered(array, half) for half in halves])
    values = values_at(array, {dim: picks for dim, (picks, _) in unique_indices.items()})
    return np.asarray(values[*(where for _, where in unique_indices.values())])


def _derived_behind(record: Mapping[str, Any], name: str) -> str | None:
    """The derived output that a variable holds, or is a statistic of."""
    statistics = record.get("summarize", {}).get("statistics", ())
    endings = [f"_{statistic}" for statistic in statistics] or [""]
    derived = (entry[0] for entry in record.get("derived", ()))
    return next(
        (output for output in derived if any(name == output + end for end in endings)), None
    )


def stated_direction(data: xr.Dataset, name: str) -> bool | None:
    """Whether more is better, if the study optimises this output or declares its `best`."""
    record = study_of(data)
    if merit := merit_in(record, record["model"] if "own_model" in record else "", [name]):
        return merit[1]
    if (output := _derived_behind(record, name)) not in record.get("best", {}):
        return None
    return record["best"][output] == "greatest" and name != f"{output}_std"


def is_derived(data: xr.Dataset, name: str) -> bool:
    """Whether an output is the user's own or a Sobol index, whose unit implies no best value."""
    record = study_of(data)
    own = "own_model" in record and name != "feasible_fraction"
    return own or f"_{SENSITIVITY}_" in name or _derived_behind(record, name) is not None


def more_is_better(data: xr.Dataset, name: str) -> bool:
    """Whether an output is best when greatest.

    A direction that the study states comes first. Otherwise this is true of `feasible_fraction`,
    and of masses other than a budget's propellant.
    """
    if (stated := stated_direction(data, name)) is not None:
        return stated
    is_propellant = "budget" in study_of(data) and "propellant" in name
    return (
        data[name].attrs.get("units") == "kg" and not is_propellant
    ) or name == "feasible_fraction"


def swept_legs(dataset: xr.Dataset) -> list[str]:
    """The inputs of a tour's legs that its study swept, whether or not it then searched them."""
    if "sequences" not in (record := study_of(dataset)):
        return of_legs(record.get("axes", ()))
    return list(filter(CHOICE.fullmatch, map(str, dataset.data_vars)))


def fixed_inputs(dataset: xr.Dataset) -> dict[str, Any]:
    """The study's scalars, and the values at which its axes have been cut."""
    fixed = fixed_in(study_of(dataset))
    return fixed | {str(n): c.values[()] for n, c in dataset.coords.items() if c.ndim == 0}


def cut_at(dataset: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """Select by value along each axis in `at`. A label column of `cases` can stand for its axis."""
    for written, value in at.items():
        with located("at", written):
            selectable = [*dataset.dims, *(n for n, c in dataset.coords.items() if c.ndim == 1)]
            labels = dataset[named(written, dict.fromkeys(selectable), "axis")]
            dataset = dataset.isel({labels.dims[0]: _position(labels, value)})
    return dataset


def value_for(array: xr.DataArray, written: Any) -> Any:
    """Parse a value as a date in the array's time scale, or as a number in its unit."""
    if array.dtype.kind == "M" or "time_scale" in array.attrs:
        return (parse_utc if array.attrs.get("time_scale") == "UTC" else parse_date)(written)
    if str(array.name).startswith("liftoff_time"):
        return parse_time_of_day(written)
    unit = array.attrs.get("units", "1")
    return parse_number(written, "" if unit == "1" else unit)


def _position(labels: xr.DataArray, written: Any) -> int:
    """The index of the label that equals a written value, to 1 s or to one part in a million."""
    values = labels.values
    if values.dtype.kind in "OUb":
        texts = list(map(str, values))
        return texts.index(named(str(written), dict.fromkeys(texts), str(labels.name)))
    wanted = value_for(labels, written)
    if values.dtype.kind == "M":
        distance, tolerance = np.abs((values - wanted) / np.timedelta64(1, "s")), 1.0
    else:
        distance, tolerance = np.abs(values - wanted), 1e-6 * abs(wanted) + 1e-12
    nearest = np.argsort(distance, kind="stable")[:2]
    if distance[nearest[0]] > tolerance:
        choices = " or ".join(value_text(values[k]) for k in sorted(nearest))
        raise StudyError(
            f"{labels.name} has no value {value_text(wanted)}. Choose one that it has, "
            f"such as {choices}."
        )
    return int(nearest[0])


def drop_constant_axes(
    dataset: xr.Dataset, names: Sequence[str], shown: Collection[str]
) -> xr.Dataset:
    """Keep the named variables, and drop each axis not `shown` along which none of them varies."""
    dataset = dataset[list(dict.fromkeys([*names, "status", *[CELL] * (CELL in dataset)]))]
    needed = set(shown).union(*(varying_dims(array) for array in dataset.data_vars.values()))
    single = {dim: 0 for dim, size in dataset.sizes.items() if size == 1 and dim not in needed}
    dataset = dataset.isel(single)
    return dataset.isel({dim: 0 for dim in dataset.dims if dim not in needed}, drop=True)


def dims_of_labels(dataset: xr.Dataset, names: Sequence[str]) -> list[str]:
    """The axes of those of `names` that are coordinates."""
    return [str(dim) for name in names if name in dataset.coords for dim in dataset[name].dims]


def require_chosen(dataset: xr.Dataset, shown: Collection[str], otherwise: str = "") -> None:
    """Refuse a dataset that still has an axis other than those `shown`."""
    if left := [str(dim) for dim in dataset.dims if dim not in shown]:
        example = f"{left[0]}={value_text(dataset[left[0]].values[0])}"
        raise StudyError(
            f"no value is chosen for {' or '.join(left)}. Choose one for each with `at` "
            f"(--at {example}){otherwise}."
        )


def scores_of(values: np.ndarray, status: np.ndarray, maximize: bool) -> np.ndarray:
    """Objective values as scores to minimise. An infeasible or NaN cell scores infinity."""
    usable = (status == OK) & (values == values)
    return np.where(usable, values.astype(float, copy=False) * (-1.0 if maximize else 1.0), np.inf)


def best_place(dataset: xr.Dataset, objective: str | None = None) -> dict[str, int]:
    """The index of the best feasible cell on each axis, or empty if there is none.

    The result is read a slab at a time.
    """
    merit = (objective, more_is_better(dataset, objective)) if objective else merit_of(dataset)
    if merit is None:
        return {}
    if merit == merit_of(dataset) and (known := known_best(dataset)) is not None:
        return known
    varying, least = drop_constant_axes(dataset, [merit[0]], ()), np.inf
    dims, place = varying["status"].dims, dict.fromkeys(map(str, dataset.dims), 0)
    for box in Tiling.of(varying["status"].shape, SLAB_CELLS):
        slab = varying.isel({d: slice(s.start, s.stop) for d, s in zip(dims, box, strict=True)})
        scores = scores_of(slab[merit[0]].values, slab["status"].values, merit[1])
        if scores.min() < least:
            least, index = scores.min(), np.unravel_index(scores.argmin(), scores.shape)
            place |= {str(d): span[k] for d, span, k in zip(dims, box, index, strict=True)}
    return place if least < np.inf else {}


def best_cell(dataset: xr.Dataset, objective: str | None = None) -> xr.Dataset:
    """The only cell, or the best feasible one."""
    statuses_of(dataset)
    single = {dim: 0 for dim, size in dataset.sizes.items() if size == 1}
    if dataset["status"].size == 1 or not (objective or merit_of(dataset)):
        require_chosen(dataset := dataset.isel(single), ())
        return dataset
    if not (place := best_place(dataset, objective)):
        raise StudyError("no cell here is feasible. Choose one with `at` (--at AXIS=VALUE).")
    return dataset.isel(place)


def best_over(
    dataset: xr.Dataset, over: Sequence[str], objective: str, maximize: bool
) -> xr.Dataset:
    """Reduce each variable to its value at the best feasible point along the axes `over`.

    The result is read a slab at a time.
    """
    kept = [dim for dim in dataset.dims if dim not in over]
    shape = [dataset.sizes[dim] for dim in kept]
    statuses = list(dict.fromkeys([*statuses_of(dataset), NONE_FEASIBLE]))
    lowest = np.full(shape, np.inf)
    best_values = {
        name: np.full(shape, blank_of(array.dtype) if array.dtype.kind == "M" else np.nan)
        for name, array in dataset.data_vars.items()
        if name != "status"
    }
    for box in Tiling.of(list(dataset.sizes.values()), SLAB_CELLS):
        index = {
            dim: slice(span.start, span.stop) for dim, span in zip(dataset.sizes, box, strict=True)
        }
        slab = dataset.isel(index).load().transpose(*kept, *over)
        here: Any = (*(index[dim] for dim in kept), ...)
        rows = {n: a.values.reshape(*lowest[here].shape, -1) for n, a in slab.data_vars.items()}
        scores = scores_of(rows[objective], rows["status"], maximize)
        column = scores.argmin(axis=-1, keepdims=True)
        better = scores.min(axis=-1) < lowest[here]
        np.copyto(lowest[here], scores.min(axis=-1), where=better)
        for name, values in best_values.items():
            np.copyto(
                values[here], np.take_along_axis(rows[name], column, -1)[..., 0], where=better
            )
    status = np.where(lowest < np.inf, OK, statuses.index(NONE_FEASIBLE))
    variables = {name: (kept, values, dataset[name].attrs) for name, values in best_values.items()}
    variables["status"] = kept, status, {"flag_meanings": " ".join(statuses)}
    coordinates = {n: c.variable for n, c in dataset.coords.items() if not set(c.dims) & set(over)}
    return xr.Dataset(variables, coordinates, dataset.attrs)


def case_label(dataset: xr.Dataset) -> str | None:
    """The column that best labels the cases: the first of text, or else of dates, or else any."""
    labels = [str(n) for n, c in dataset.coords.items() if c.dims == ("case",) and n != "case"]
    return min(labels, key=lambda n: "OUM".find(dataset[n].dtype.kind) % 4, default=None)
