"""Models and data, as the compiled part takes them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Path: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = Mapping[str, Any]
Data: TypeAlias = Values | pd.DataFrame | Path
Params: TypeAlias = Values | Sequence[Values] | Path


def model_source(model: Path) -> dict[str, str]:
    """No file's name has a line break or a BUGS relation in it."""
    if isinstance(model, str) and not os.path.exists(model):
        relation = " ~ " in model or "<-" in model or ("~" in model[1:] and "(" in model)
        if relation or "\n" in model:
            return {"text": model}
    return {"path": os.fspath(model)}


def _is_frame(value: object) -> bool:
    """Of pandas, or of a package such as polars that names its columns the same way."""
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def _is_categorical(value: object) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def _numbers(value: Any) -> np.ndarray:
    """Categories count from 1, in their own order."""
    if _is_categorical(value):
        codes = pd.Categorical(value).codes
        return np.where(codes < 0, np.nan, codes + 1.0)
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    array = np.asarray(value.to_numpy() if hasattr(value, "to_numpy") else value)
    if array.dtype.kind == "O":
        array = np.where(pd.isna(array), np.nan, array)
    if array.dtype.kind not in "biufO" or any(isinstance(it, str) for it in array.flat if array.dtype.kind == "O"):
        raise TypeError("it holds something other than real numbers")
    return array.astype(float)


class Block:
    """The numbers of a request, which travel beside its JSON."""

    def __init__(self) -> None:
        self.bytes = bytearray()
        self.levels: dict[str, list[str]] = {}

    def array(self, name: str, value: Any) -> dict[str, list[int]]:
        array = _numbers(value)
        if _is_categorical(value):
            self.levels[name] = [str(it) for it in pd.Categorical(value).categories]
        mark = [len(self.bytes) // 8, *array.shape]
        self.bytes += array.astype("<f8").tobytes(order="C")
        return {"$array": mark}

    def values(self, values: Values) -> dict[str, Any]:
        arrays = {}
        for name, value in values.items():
            try:
                arrays[name] = self.array(name, value)
            except (TypeError, ValueError) as error:
                raise TypeError(f"{name!r} is not a number or an array of numbers: {error}") from None
        return arrays

    def column(self, name: str, column: Any) -> Any:
        try:
            return self.array(name, column)
        except (TypeError, ValueError):
            return [None if pd.isna(it) else str(it).removesuffix(" 00:00:00") for it in column]

    def source(self, source: Any) -> dict[str, Any]:
        if isinstance(source, str | os.PathLike):
            return {"path": os.fspath(source)}
        if isinstance(source, pd.DataFrame) and any(source.index.names):
            source = source.reset_index()
        if _is_frame(source):
            return {"table": [[str(name), self.column(str(name), source[name])] for name in source.columns]}
        if isinstance(source, Mapping):
            return {"values": self.values(source)}
        if isinstance(source, Sequence) and all(isinstance(it, Mapping) for it in source):
            return {"values": [self.values(it) for it in source]}
        raise TypeError(f"give a dict that names each array, a data frame or a path, and not a {type(source).__name__}")
