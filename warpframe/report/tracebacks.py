"""The tracebacks that a study has kept of its failed replicates."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from warpframe.files import PathLike
from warpframe.report.selection import shorten

_MOST_SHOWN = 5


def replay_advice(file: PathLike, traceback: str, group: str, case: Mapping[str, Any]) -> str:
    """The call that repeats the replicate of a stored traceback, which starts with its number."""
    number = traceback.partition(":")[0].removeprefix("Replicate ")
    labels = ", ".join(f"{name!r}: {_as_code(label)}" for name, label in case.items())
    arguments = f"{os.fspath(file)!r}, {number}, group={group!r}, case={{{labels}}}"
    return f"To debug it, load its wf.Experiment in Python, and call experiment.replay({arguments})"


def _as_code(label: Any) -> str:
    return f"float('{label}')" if label in (math.inf, -math.inf) else repr(label)


def first_tracebacks(archive: xr.DataTree) -> list[tuple[str, str]]:
    """A few distinct tracebacks, each with its first setting, and the call that repeats it."""
    found: dict[str, tuple[str, str]] = {}
    for name, node in archive.children.items():
        if "traceback" not in node.data_vars:
            continue
        tracebacks = node.to_dataset()["traceback"].load()
        for index in np.argwhere(tracebacks.values != ""):
            setting = tracebacks[tuple(index)]
            labels = [f"{dim}={shorten(setting[dim].item())}" for dim in tracebacks.dims]
            text = setting.item()
            # Two failures are alike if they differ only in the replicate and in the message.
            failure = text.partition(": ")[2]
            frames = failure.rpartition("\n")[0]
            case = {str(dim): setting[dim].item() for dim in tracebacks.dims}
            file = node.to_dataset(inherit=False).encoding.get("source", "study.nc")
            advice = replay_advice(file, text, name, case)
            found.setdefault(frames or failure, (", ".join([name, *labels]), f"{text}\n{advice}"))
    return list(found.values())[:_MOST_SHOWN]
