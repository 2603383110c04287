"""DataFrames as netCDF groups. Names and text travel as JSON, never as variable names."""

import json
from typing import Any

import pandas as pd
import xarray as xr


def to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    levels = [frame.index.get_level_values(i).to_series() for i in range(frame.index.nlevels)]
    columns = [*levels, *(frame.iloc[:, i] for i in range(frame.shape[1]))]
    layout: list[dict[str, Any]] = []
    variables = {}
    for i, column in enumerate(columns):
        entry: dict[str, Any] = {"name": column.name}
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            entry["zone"], column = str(column.dt.tz), column.dt.tz_convert(None)
        if column.dtype.kind == "M":
            entry["dtype"], array = str(column.dtype), column.to_numpy().view("int64")
        elif column.dtype.kind in "biuf":
            array = column.to_numpy(float) if column.hasnans else column.to_numpy()
        else:
            categories = column.astype("category").cat
            entry["categories"], array = categories.categories.tolist(), categories.codes.to_numpy()
            entry["categorical"] = isinstance(column.dtype, pd.CategoricalDtype)
        layout.append(entry)
        variables[f"column_{i}"] = ("position", array)
    attributes = {"columns": json.dumps(layout, default=str), "index_levels": len(levels)}
    return xr.Dataset(variables, attrs=attributes)


def from_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    columns = []
    for i, entry in enumerate(json.loads(dataset.attrs["columns"])):
        array = dataset[f"column_{i}"].to_numpy()
        column = pd.Series(array.view(entry["dtype"]) if "dtype" in entry else array)
        if "zone" in entry:
            column = column.dt.tz_localize("UTC").dt.tz_convert(entry["zone"])
        if "categories" in entry:
            column = pd.Series(pd.Categorical.from_codes(array, entry["categories"]))
            column = column if entry["categorical"] else column.astype(object).infer_objects()
        columns.append(column.rename(entry["name"]))
    count = int(dataset.attrs["index_levels"])
    index = pd.MultiIndex.from_arrays(columns[:count]) if count > 1 else pd.Index(columns[0])
    frame = pd.concat(columns[count:], axis=1, ignore_index=True).set_axis(index)
    return frame.set_axis([column.name for column in columns[count:]], axis=1)
