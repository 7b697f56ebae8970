"""The names of dimensions that xarray's selection takes for its own options."""

import warnings
from collections.abc import Iterable

from warpframe.errors import WarpframeWarning

_KEYWORDS = ("method", "tolerance", "drop", "indexers", "missing_dims")  # of sel and isel


def warn_of_keywords(dims: Iterable[str], place: str) -> None:
    """Warn of each dimension that ``sel(name=label)`` or ``isel(name=0)`` would pass over."""
    for name in dims:
        if name in _KEYWORDS:
            message = (
                f"{place}: {name!r} becomes a dimension of the archive, but xarray has a keyword "
                f"of that name, so selecting with {name}=… can silently do nothing. Select with a "
                f'dict, as in .sel({{"{name}": …}}), or choose another name'
            )
            warnings.warn(message, WarpframeWarning, stacklevel=2)
