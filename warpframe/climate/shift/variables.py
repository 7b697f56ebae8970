"""The variables that a comparison of periods gives."""

from typing import Any

import attrs

OWN_UNITS = None
"""Stands for the units of the data."""


@attrs.frozen(eq=False)
class Variable:
    """A variable, or with `values` a coordinate.

    `dims` leaves out the season, which follows the method and the period, and the places, which
    come last.
    """

    dims: str
    meaning: str
    units: str | None = "1"
    dtype: str = "f8"
    values: Any = None


VARIABLES = {
    "verdict": Variable("method period", "what was found", "", "S16"),
    "reason": Variable("method period", "why there is no verdict", "", "S256"),
    "warp": Variable("method period t", "rank in the reference of the period's quantile"),
    "halfwidth": Variable("method period", "half-width of the simultaneous band around the warp"),
    "p_value": Variable("method period", "p-value of the hypothesis that nothing has changed"),
    "shifted": Variable("method period", "whether the band leaves the identity", "", "?"),
    "count": Variable("period", "number of values", dtype="i8"),
    "year_count": Variable("period", "number of years with values", dtype="i8"),
    "autocorrelation": Variable("period", "estimated lag-1 correlation of years"),
    "omitted": Variable("period", "what was left out to balance months and hours", "", "S256"),
    "warning": Variable("period", "why not to take the result at face value", "", "S512"),
    "theta": Variable("period", "concentration of the warps of the split samples"),
    "mean_shift": Variable("period", "mean of the period less that of the reference", OWN_UNITS),
    "mean_shift_lower": Variable("period", "lower limit of the shift of the mean", OWN_UNITS),
    "mean_shift_upper": Variable("period", "upper limit of the shift of the mean", OWN_UNITS),
    "period_quantile": Variable("period t", "quantile of the period", OWN_UNITS),
    "quantile_shift": Variable(
        "period t", "quantile of the period less that of the reference", OWN_UNITS
    ),
    "quantile_shift_lower": Variable("period t", "lower edge of the band of the shift", OWN_UNITS),
    "quantile_shift_upper": Variable("period t", "upper edge of the band of the shift", OWN_UNITS),
    "reference_quantile": Variable("t", "quantile of the reference", OWN_UNITS),
    "reference_count": Variable("", "number of values of the reference", dtype="i8"),
    "reference_year_count": Variable("", "number of years of the reference", dtype="i8"),
}
ADJUSTED = {
    "p_adjusted": Variable("method period", "p-value adjusted for the false discovery rate"),
    "shifted_adjusted": Variable("method period", "whether the adjusted p-value is low", "", "?"),
}
"""Those that only many places have."""
