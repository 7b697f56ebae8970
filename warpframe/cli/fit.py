"""``warpframe fit``."""

import json
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.console import notice, print_json, print_table
from warpframe.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_CURVES = ("t", "target", "sample_mean", "lower", "upper")
_ROWS_SHOWN = 11


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An archive, or a table of warps.")],
    model: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[ALGORITHM] [NAME=VALUE]...",
            help="As in cdf n=25. By default an archive's own, and otherwise dirichlet.",
        ),
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="An archive's group.")] = None,
    case: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An archive's case, as in n=25. May be repeated."),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="Largest flaw to take for rounding, within [0, 1].")
    ] = None,
    level: Annotated[float, typer.Option(help="Confidence level.")] = 0.95,
    resamples: Annotated[int, typer.Option(metavar="N", help="Bootstrap resamples.")] = 2000,
    seed: arguments.Seed = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.csv", help="Save the fitted target."),
    ] = None,
    as_json: arguments.Json = False,
    plugin: arguments.PluginFiles = None,
    force: arguments.Force = False,
) -> None:
    """Find the target and theta of observed warps."""
    from warpframe.parameters import whole_number

    arguments.load_plugins(plugin)
    seed = secrets.randbits(32) if seed is None else whole_number("--seed", seed)
    if output is not None and output.suffix.lower() != ".csv":
        raise InputError(f"the output must end in .csv, got {output}")
    if output is not None:
        arguments.require_absent(output, force)
    chosen = arguments.parse_parameters(case)
    paths = wf.read_warps(file, group=group, case=chosen, tolerance=tolerance)
    algorithm, parameters = _model(model or [], paths)
    fitted = wf.fit(paths, algorithm, level=level, resamples=resamples, rng=seed, **parameters)
    results = _results(paths, fitted) | {"seed": seed}
    (print_json if as_json else _print)(results)
    if output is not None:
        _save_target(results, output)
        notice(f"Target: {output}")


def _model(words: list[str], paths: "xr.DataArray") -> tuple[str, dict[str, Any]]:
    """The algorithm and its parameters: those typed, over those that made the archive."""
    from warpframe.parameters import match_names, parameters_of
    from warpframe.sampling.registry import sampler_class

    named = words[0] if words and "=" not in words[0] else None
    typed = arguments.parse_parameters(words[1:] if named else words)
    recorded = paths.attrs.get("algorithm")
    if typed and not (named or recorded):
        raise InputError(f"name an algorithm before its parameters, as in: cdf {' '.join(words)}")
    cls = sampler_class(named or recorded or "dirichlet")
    fields = parameters_of(cls).keys() - {"target", "theta"}
    own = json.loads(paths.attrs["parameters"]) if cls.name == recorded else {}
    kept = {name: value for name, value in own.items() if name in fields and value is not None}
    return cls.name, kept | match_names(f"{cls.name} parameter", typed, parameters_of(cls))


def _results(paths: "xr.DataArray", fitted: "wf.Fit") -> dict[str, Any]:
    from warpframe.parameters import describe_parameters

    settings = describe_parameters(fitted.sampler)
    curves = fitted.band.assign(target=("t", fitted.target(paths["t"].values)))
    return {
        "paths": paths.sizes["path"],
        "algorithm": fitted.sampler.name,
        "parameters": {k: v for k, v in settings.items() if k not in ("target", "theta")},
        "theta": fitted.theta,
        "theta_interval": fitted.theta_interval,
        "paper_theta": wf.estimate(paths).theta,
        "halfwidth": fitted.band["halfwidth"].item(),
        "level": fitted.level,
        "notes": fitted.notes,
        **{name: curves[name].values.tolist() for name in _CURVES},
    }


def _print(results: dict[str, Any]) -> None:
    settings = (f"{k}={v}" for k, v in results["parameters"].items() if v is not None)
    level, (low, high) = f"{100 * results['level']:g}%", map(_short, results["theta_interval"])
    points = len(results["t"])
    lines = {
        "data": f"{results['paths']:,} warps on {points:,} points",
        "algorithm": " ".join([results["algorithm"], *settings]),
        "theta": f"{_short(results['theta'])}, {level} interval {low} to {high}",
        "paper's theta": f"{_short(results['paper_theta'])}, which takes n to be infinite",
        "mean": f"within {results['halfwidth']:.3g} of sample_mean at every t, at {level}",
        "seed": results["seed"],
    }
    for label, text in lines.items():
        print(f"{label:15}{text}")
    print()
    rows = sorted({round(k * (points - 1) / (_ROWS_SHOWN - 1)) for k in range(_ROWS_SHOWN)})
    print_table(_CURVES, ([f"{results[name][row]:.4f}" for name in _CURVES] for row in rows))
    for note in results["notes"]:
        print(f"\n{note}")


def _short(theta: float) -> str:
    return f"{theta:.0f}" if 100 <= theta < 1e7 else f"{theta:.3g}"


def _save_target(results: dict[str, Any], output: Path) -> None:
    from warpframe.files import replacing

    rows = zip(results["t"], results["target"], strict=True)
    output.parent.mkdir(parents=True, exist_ok=True)
    with replacing(output) as draft:
        draft.write_text("t,target\n" + "".join(f"{t!r},{value!r}\n" for t, value in rows))
