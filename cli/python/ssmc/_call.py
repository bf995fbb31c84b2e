"""Runs a command, and passes on what it has to say."""

import json
import logging
import math
import os
import pathlib
import sys
import warnings
from collections.abc import Mapping
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from . import _apart, _native
from ._inputs import Block, Path, model_source


class SsmcError(Exception):
    """A mistake in the model, the data or the options.

    For a mistake in the model, each of `diagnostics` has a `code`, `message`, `help`, `line` and `column`.
    """

    def __init__(self, message: str, diagnostics: list[dict[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.diagnostics = diagnostics or []


class SsmcWarning(UserWarning):
    """A reason to doubt a result."""


def _plain(value: Any) -> Any:
    """An option that JSON has no form for."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else list(value)


def _finish(running: _native.Call | _apart.Call, verbose: bool, cautions: list[str]) -> tuple[str, bytearray]:
    shown = False
    try:
        while True:
            text, block = running.wait()
            message = json.loads(text)
            if "result" in message or "error" in message:
                return text, block
            if "note" in message:
                logging.getLogger("ssmc").info("%s", message["note"])
            if "warning" in message:
                cautions.append(message["warning"])
            if "progress" in message and verbose:
                shown = True
                print(f"\rssmc: {message['progress']:4.0%}", end="", file=sys.stderr, flush=True)
    finally:
        if shown:
            print("\r" + " " * 10, end="\r", file=sys.stderr, flush=True)


def fit_folder(fit: Mapping[str, Any]) -> str:
    if not isinstance(fit, Mapping) or fit.get("command") != "fit":
        raise TypeError(f"give a result of `ssmc.fit`, and not a {type(fit).__name__}")
    if not os.path.isdir(fit["out"]):
        raise SsmcError("the files of this fit are gone; give `out` to `fit` to keep them beyond one session")
    return str(fit["out"])


def call(
    command: str,
    model: Path | Mapping[str, Any] | None,
    data: list[Any],
    params: Any,
    options: dict[str, Any],
    fits: Mapping[str, Mapping[str, Any]] | None = None,
) -> tuple[dict[str, Any], TemporaryDirectory[str]]:
    """The result, and the folder that holds its files for as long as it is kept.

    A fit may stand for the `model`. `fits` are those that `summary` and `compare` read, by name.
    """
    folders = [(str(name), fit_folder(fit)) for name, fit in (fits or {}).items()]
    levels = next((fit["levels"] for fit in (fits or {}).values()), None)
    if isinstance(model, Mapping):
        options["from"], levels, model = fit_folder(model), model["levels"], None
    folder, block = TemporaryDirectory(prefix="ssmc-", ignore_cleanup_errors=True), Block()
    verbose = options.pop("verbose", True)
    cautions: list[str] = []
    try:
        request = {
            "command": command,
            "folder": folder.name,
            "model": None if model is None else model_source(model),
            "data": [block.source(it) for it in data if it is not None],
            "params": None if params is None else block.source(params),
            "factors": {"given": block.levels, "fitted": levels},
            "fits": folders,
            "options": options,
        }
        sent = json.dumps(request, default=_plain, allow_nan=False), bytes(block.bytes)
        running = _apart.Call(*sent, pathlib.Path(folder.name)) if command in _apart.COMMANDS else _native.Call(*sent)
        try:
            text, reply = _finish(running, verbose, cautions)
        except KeyboardInterrupt:
            running.interrupt()
            if command == "fit":
                # It saves itself as it stops. A second Ctrl-C gives that up.
                _finish(running, False, [])
            raise
        numbers = np.frombuffer(reply, dtype="<f8")

        def restore(members: dict[str, Any]) -> Any:
            if "$array" not in members:
                return members
            start, *shape = members["$array"]
            return numbers[start : start + math.prod(shape)].reshape(shape)[()]

        message = json.loads(text, object_hook=restore)
        for caution in cautions:
            warnings.warn(caution, SsmcWarning, stacklevel=3)
        if "error" in message:
            raise SsmcError(message["error"], message["diagnostics"])
        return message["result"], folder
    except BaseException:
        folder.cleanup()
        raise
