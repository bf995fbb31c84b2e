"""What the functions give."""

import pathlib
import shutil
import weakref
from collections.abc import Iterator, Mapping
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ._call import fit_folder
from ._inputs import Path


class Result(Mapping[str, Any]):
    """The members of the command's JSON, with NumPy arrays for its lists of numbers.

    `result["log_likelihood"]` and `result.log_likelihood` are the same.
    """

    def __init__(self, members: dict[str, Any], folder: TemporaryDirectory[str]) -> None:
        self._members = members
        # Kept apart from the object, so that it can be pickled.
        weakref.finalize(self, folder.cleanup)

    def __getitem__(self, name: str) -> Any:
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._members:
            raise AttributeError(f"this result has no {name!r}")
        return self._members[name]

    def summary(self) -> pd.DataFrame:
        """A row for each number that was estimated. Its indices count from 1, as the model's do."""
        table = self["summary"]
        return pd.DataFrame(table["values"], index=table["rows"], columns=table["columns"])

    def __repr__(self) -> str:
        table = self.summary()
        head = [f"ssmc {self['command']}, seed {self['seed']}", self.get("method")]
        if "log_likelihood" in self:
            head.append(f"log-likelihood {self['log_likelihood']}")
        if "checks" in self:
            head += [f"Conflict: {it}" for it in self["checks"]["conflicts"] or ["none found"]]
            head += [f"Not checked: {it}" for it in self["checks"]["notes"]]
        return "\n".join(filter(None, [*head, None if table.empty else repr(table)]))


class Fit(Result):
    """A posterior."""

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Each parameter and monitored node, indexed by chain, draw and then its own indices."""
        return dict(self["draws"])

    def to_arviz(self) -> Any:
        """The draws and the sampler's diagnostics, for ArviZ. Indices are labelled from 1."""
        import arviz

        stats = dict(self["sample_stats"])
        if "divergences" in stats:
            stats["diverging"] = stats.pop("divergences") > 0
        groups = {"posterior": self.draws, "sample_stats": stats}
        dims = {name: [f"{name}_dim_{at}" for at in range(it.ndim - 2)] for name, it in self.draws.items()}
        extents = ((dim, n) for name, own in dims.items() for dim, n in zip(own, self["draws"][name].shape[2:], strict=True))
        labels = {"dims": dims, "coords": {dim: np.arange(1, n + 1) for dim, n in extents}}
        convert: Any = arviz.from_dict
        return convert(**groups, **labels) if arviz.__version__.startswith("0.") else convert(groups, **labels)

    def save_report(self, path: Path) -> None:
        """Copies the report, which is one HTML file."""
        shutil.copyfile(pathlib.Path(fit_folder(self), "report.html"), path)
