"""``warpframe fit``."""

import json
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.arguments import argument, option
from warpframe.cli.console import notice, print_json, print_table
from warpframe.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Keys = dict[str, Any]

_ROWS_SHOWN = 11


def fit(
    file: Annotated[
        Path,
        argument(
            "FILE",
            "A table, a NetCDF file or an archive. It holds the warps w for which "
            "curve ≈ template∘w.",
        ),
    ],
    model: Annotated[
        list[str] | None,
        argument(
            "[ALGORITHM] [NAME=VALUE]...",
            "As in empirical, or cdf n=25. By default an archive's own, and otherwise "
            "dirichlet. With --compare, several, as in spline m=[4,8] empirical.",
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Rank candidates on held-out warps; fit the best.")
    ] = False,
    target: Annotated[
        str | None, typer.Option(help="Hold the target fixed, as in identity or beta:a=5,b=2.")
    ] = None,
    report: Annotated[Path | None, option("OUT.html", "Draw observed and fitted warps.")] = None,
    invert: Annotated[
        bool,
        typer.Option(
            "--invert",
            help="The file holds the γ for which curve∘γ is aligned, as fdasrsf and scikit-fda "
            "save them.",
        ),
    ] = False,
    group: Annotated[str | None, option("NAME", "An archive's group.")] = None,
    case: Annotated[
        list[str] | None, option("NAME=VALUE", "An archive's case, as in n=25. May be repeated.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="Largest flaw to take for rounding, within [0, 1].")
    ] = None,
    level: Annotated[float, typer.Option(help="Confidence level.")] = 0.95,
    resamples: Annotated[int, option("N", "Bootstrap resamples.")] = 2000,
    seed: arguments.Seed = None,
    output: Annotated[
        Path | None, option("OUT.csv", "Save the fitted target.", "--output", "-o")
    ] = None,
    as_json: arguments.Json = False,
    plugin: arguments.PluginFiles = None,
    force: arguments.Force = False,
) -> None:
    """Fit a sampler to observed warps, and say whether it suits them."""
    from warpframe.fitting.report import write_fit_report
    from warpframe.fitting.summary import fit_results
    from warpframe.parameters import whole_number
    from warpframe.report.page import check_page, is_report

    arguments.load_plugins(plugin)
    seed = secrets.randbits(32) if seed is None else whole_number("--seed", seed)
    if output is not None:
        if output.suffix.lower() != ".csv":
            raise InputError(f"the output must end in .csv, got {output}")
        arguments.require_absent(output, force)
    if report is not None:
        check_page(report)
        arguments.require_absent(report, force or is_report(report))
    chosen = arguments.parse_parameters(case)
    paths = wf.read_warps(file, group=group, case=chosen, tolerance=tolerance, invert=invert)
    ranking: Keys = {}
    if compare:
        algorithm, parameters, ranking = _best(paths, model or [], target, seed)
    else:
        algorithm, parameters = _model(model or [], target, paths)
    fitted = wf.fit(paths, algorithm, level=level, resamples=resamples, rng=seed, **parameters)
    results = fit_results(paths, fitted) | {"inverted": invert, "seed": seed} | ranking
    (print_json if as_json else _print)(results)
    if output is not None:
        _save_target(results, output)
        notice(f"Target: {output}")
    if report is not None:
        write_fit_report(report, file, paths, fitted, results)
        notice(f"Report: {report}")


def _model(words: list[str], target: str | None, paths: "xr.DataArray") -> tuple[str, Keys]:
    """The algorithm and its parameters: those typed, over those that made the archive."""
    from warpframe.fitting.examples import examples_parameter
    from warpframe.fitting.fit import DEFAULT_ALGORITHM
    from warpframe.parameters import match_names, parameters_of
    from warpframe.registry.lookup import sampler_class
    from warpframe.sampling.landmarks import pinned_if_asked

    named = words[0] if words and "=" not in words[0] else None
    if any("=" not in word for word in words[1:]):
        raise InputError(
            f"write parameters as NAME=VALUE, or add --compare to rank several algorithms; "
            f"got {' '.join(words)}"
        )
    typed = arguments.sampler_parameters(words[1:] if named else words, target)
    recorded = paths.attrs.get("algorithm")
    if words and not (named or recorded):
        raise InputError(f"name an algorithm before its parameters, as in: cdf {' '.join(words)}")
    cls = sampler_class(named or recorded or DEFAULT_ALGORITHM)
    own = json.loads(paths.attrs["parameters"]) if cls.name == recorded else {}
    cls = pinned_if_asked(cls, [*own, *typed])
    fields = parameters_of(cls).keys() - {"target", "theta", examples_parameter(cls)}
    kept = {name: value for name, value in own.items() if name in fields and value is not None}
    return cls.name, kept | match_names(f"{cls.name} parameter", typed, parameters_of(cls))


def _best(
    paths: "xr.DataArray", words: list[str], target: str | None, seed: int
) -> tuple[str, Keys, Keys]:
    """The algorithm and the parameters that come first, and the ranking."""
    from warpframe.fitting.comparison import default_candidates

    tables: dict[str, list[str]] = {}
    for word in words or default_candidates(with_target=target is not None):
        if word in tables:
            raise InputError(f"{word} is named twice; give its values as a list, as in n=[5,25]")
        if "=" not in word:
            tables[word] = []
        elif tables:
            tables[next(reversed(tables))].append(word)
        else:
            raise InputError(f"name an algorithm before its parameters, as in: cdf {word}")
    candidates = {name: arguments.sampler_parameters(own, target) for name, own in tables.items()}
    ranked = wf.compare_fits(paths, candidates, rng=seed)
    rows = ranked.to_dataframe().reset_index().to_dict("records")
    for row in rows:
        row["parameters"] = json.loads(row["parameters"])
    ranking = {"candidates": rows, "caution": ranked.attrs["caution"]}
    return rows[0]["algorithm"], rows[0]["parameters"], ranking


def _print(results: Keys) -> None:
    from warpframe.fitting.summary import CURVES, fit_facts, ranking_table

    if ranking := ranking_table(results):
        print_table(ranking.columns, ranking.rows)
        print("", *ranking.notes, "", sep="\n")
    for label, text in fit_facts(results).items():
        print(f"{label:15}{text}")
    print()
    last = len(results["t"]) - 1
    rows = sorted({round(k * last / (_ROWS_SHOWN - 1)) for k in range(_ROWS_SHOWN)})
    print_table(CURVES, ([f"{results[name][row]:.4f}" for name in CURVES] for row in rows))
    for note in results["notes"]:
        print(f"\n{note}")


def _save_target(results: Keys, output: Path) -> None:
    from warpframe.files import replacing

    rows = zip(results["t"], results["target"], strict=True)
    output.parent.mkdir(parents=True, exist_ok=True)
    with replacing(output) as draft:
        draft.write_text("t,target\n" + "".join(f"{t!r},{value!r}\n" for t, value in rows))
