"""Turning xarray Datasets and pandas tables into the plain arrays x, y, vx, vy and t."""

from typing import Any

import numpy as np

Arrays = tuple[Any, Any, Any, Any, Any]


def seconds(t: Any) -> Any:
    """Dates and durations as seconds since the earliest. Numbers pass unchanged."""
    values = np.asanyarray(t)
    if values.dtype.kind in "mM":
        return (values - values.min()) / np.timedelta64(1, "s")
    if values.dtype == object and values.size and hasattr(values.flat[0], "timetuple"):
        return [(moment - values.min()).total_seconds() for moment in values]
    return t


def from_dataset(dataset: Any, x: str, y: str, vx: str, vy: str, t: str | None) -> Arrays:
    if not hasattr(dataset, "data_vars"):
        raise TypeError(f"dataset is a {type(dataset).__name__}: pass an xarray Dataset.")
    t = _time_name("dataset", list(dataset.variables), t, x=x, y=y, vx=vx, vy=vy)
    if t is not None and (dataset[t].size == 1 or not set(dataset[t].dims) & set(dataset[vx].dims)):
        t = None  # a single snapshot or a time average is a steady flow
    names = [y, x] if t is None else [t, y, x]
    for name in names:
        if dataset[name].ndim != 1:
            raise ValueError(
                f"{name!r} has dimensions {dataset[name].dims}: interpolate the dataset onto a "
                "rectilinear grid, where each coordinate is one-dimensional."
            )
    speed_unit = str(dataset[vx].attrs.get("units", "")).lower()
    for name in (x, y):
        if "deg" in str(dataset[name].attrs.get("units", "")).lower() and "deg" not in speed_unit:
            raise ValueError(
                f"{name!r} is in degrees, and {vx!r} is not in degrees per unit time: project "
                "the coordinates to the velocity's unit of length."
            )
    dims = [dataset[name].dims[0] for name in names]

    def component(name: str) -> Any:
        array = dataset[name].squeeze()
        if set(array.dims) != set(dims):
            raise ValueError(
                f"{name!r} has dimensions {array.dims}, not {tuple(dims)}: select one level of "
                "any other with .isel, or name the time coordinate as t."
            )
        return array.transpose(*dims).to_numpy()

    times = None if t is None else dataset[t].to_numpy()
    return dataset[x].to_numpy(), dataset[y].to_numpy(), component(vx), component(vy), times


def from_rows(table: Any, x: str, y: str, vx: str, vy: str, t: str | None) -> Arrays:
    import pandas as pd  # the caller has it loaded already

    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table is a {type(table).__name__}: pass a pandas DataFrame.")
    if any(table.index.names) and not set(table.index.names) & set(table.columns):
        table = table.reset_index()
    t = _time_name("table", list(table.columns), t, x=x, y=y, vx=vx, vy=vy)
    if t is not None and table[t].nunique(dropna=False) == 1:
        t = None

    def column(name: str) -> Any:
        values = pd.Series(seconds(table[name].to_numpy()) if name == t else table[name])
        if not pd.api.types.is_numeric_dtype(values):
            odd = values[pd.to_numeric(values, errors="coerce").isna() & values.notna()]
            example = f", such as {odd.iloc[0]!r}" if len(odd) else ""
            raise TypeError(
                f"Column {name!r} holds text{example}: convert it to numbers or dates, or check "
                "the decimal mark and header rows that it was read with."
            )
        return values.to_numpy(dtype=float, na_value=np.nan)

    names = [y, x] if t is None else [t, y, x]
    coordinates = [column(name) for name in names]
    for name, values in zip(names, coordinates, strict=True):
        if np.isnan(values).any():
            raise ValueError(f"Column {name!r} has empty cells: drop those rows, with dropna.")
    axes, cells = zip(*(np.unique(c, return_inverse=True) for c in coordinates), strict=True)
    shape = tuple(map(len, axes))
    if (repeated := table.duplicated(names)).any():
        place = ", ".join(f"{name}={table[name][repeated].iloc[0]}" for name in names)
        raise ValueError(f"table has several rows for {place}: keep one, or name the time as t.")
    if len(table) != np.prod(shape, dtype=float):
        raise ValueError(
            f"table has {len(table):,} rows, but its {', '.join(names)} values span a grid of "
            f"{' x '.join(map(str, shape))}: add the missing rows, or round coordinates that "
            "differ only by noise."
        )
    order = np.lexsort(cells[::-1])
    velocities = [column(name)[order].reshape(shape) for name in (vx, vy)]
    return axes[-1], axes[-2], velocities[0], velocities[1], None if t is None else axes[0]


def _time_name(source: str, present: list[Any], t: str | None, **names: str) -> str | None:
    """Check that all names are present, and find the one for time."""
    for argument, name in (names if t is None else {**names, "t": t}).items():
        if name not in present:
            raise ValueError(f"{argument}={name!r} is not in the {source}: choose from {present}.")
    return t or next((name for name in ("t", "time") if name in present), None)
