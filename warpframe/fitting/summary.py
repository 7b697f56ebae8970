"""A fit in numbers and in words, for the terminal, for JSON and for its report."""

from typing import Any

import xarray as xr

from warpframe.fitting.estimation import estimate
from warpframe.fitting.examples import examples_parameter
from warpframe.fitting.fit import Fit
from warpframe.parameters import brief, describe_parameters
from warpframe.report.page import SummaryTable

CURVES = ("t", "target", "sample_mean", "lower", "upper")


def fit_results(paths: xr.DataArray, fitted: Fit) -> dict[str, Any]:
    """Everything that was found, as plain numbers, text and lists."""
    settings = describe_parameters(fitted.sampler)
    hidden = "target", "theta", examples_parameter(type(fitted.sampler))
    curves = fitted.band.assign(target=("t", fitted.target(paths["t"].values)))
    return {
        "paths": paths.sizes["path"],
        "algorithm": fitted.sampler.name,
        "parameters": {name: value for name, value in settings.items() if name not in hidden},
        "theta": fitted.theta,
        "theta_interval": fitted.theta_interval,
        "paper_theta": estimate(paths).theta,
        "halfwidth": fitted.band["halfwidth"].item(),
        "level": fitted.level,
        "p_value": fitted.assessment["p_value"].item(),
        "feature_p_value": fitted.assessment["feature_p_value"].to_series().to_dict(),
        "notes": fitted.notes,
        **{name: curves[name].values.tolist() for name in CURVES},
    }


def fit_facts(results: dict[str, Any]) -> dict[str, str]:
    """The main results, each as a label and a line of text."""
    settings = (f"{k}={brief(v)}" for k, v in results["parameters"].items() if v is not None)
    level = f"{100 * results['level']:g}%"
    low, high = map(_short, results["theta_interval"])
    features = ", ".join(f"{name} {p:.2g}" for name, p in results["feature_p_value"].items())
    direction = "inverted on reading" if results["inverted"] else "as in the file (see --invert)"
    return {
        "data": f"{results['paths']:,} warps on {len(results['t']):,} points",
        "direction": f"curve ≈ template∘w, with w {direction}",
        "algorithm": " ".join([results["algorithm"], *settings]),
        "assessment": f"p = {results['p_value']:.2g} ({features})",
        "theta": f"{_short(results['theta'])}, {level} interval {low} to {high}",
        "paper's theta": f"{_short(results['paper_theta'])}, which takes n to be infinite",
        "mean": f"within {results['halfwidth']:.3g} of sample_mean at every t, at {level}",
        "seed": str(results["seed"]),
    }


def ranking_table(results: dict[str, Any]) -> SummaryTable | None:
    """The candidates from the best to the worst, if several were compared."""
    if "candidates" not in results:
        return None
    best, rows = results["candidates"][0]["score"], []
    for each in results["candidates"]:
        scores = each["score"], each["score"] - best, each["score_se"]
        rows.append([each["candidate"], *(round(score, 4) for score in scores), each["p_value"]])
    note = (
        "The score is on held-out warps; less is better. A candidate behind the best by less than "
        f"two standard errors may be as good. p is that of its assessment. {results['caution']}"
    )
    return SummaryTable(["candidate", "score", "behind", "s.e.", "p"], rows, [note.strip()])


def _short(theta: float) -> str:
    return f"{theta:.0f}" if 100 <= theta < 1e7 else f"{theta:.3g}"
