"""``warpframe register``."""

import secrets
from pathlib import Path
from typing import Annotated

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.arguments import argument, option
from warpframe.cli.console import notice, print_table
from warpframe.errors import InputError, located


def register(
    file: Annotated[Path, argument("FILE", "A table or NetCDF file of curves.")],
    method: Annotated[
        list[str] | None,
        argument(
            "[METHOD] [NAME=VALUE]...", "As in dtw penalty=0.05. The default method is fdasrsf."
        ),
    ] = None,
    output: Annotated[
        Path | None, option("OUT.nc", "Save the warps and the curves.", "--output", "-o")
    ] = None,
    report: Annotated[Path | None, option("OUT.html", "Draw the curves and their warps.")] = None,
    time: Annotated[str | None, option("NAME", "The column or dimension of the times.")] = None,
    curve: Annotated[
        str | None, option("NAME,...", "The columns that tell the curves apart.")
    ] = None,
    value: Annotated[str | None, option("NAME", "The column or variable of the values.")] = None,
    resample: Annotated[int | None, option("N", "Stretch each curve over N even points.")] = None,
    sheet: Annotated[str | None, option("NAME", "The worksheet.")] = None,
    seed: arguments.Seed = None,
    plugin: arguments.PluginFiles = None,
    force: arguments.Force = False,
) -> None:
    """Register observed curves: find warps with curve ≈ aligned∘warp."""
    from warpframe.curves.methods import make_method
    from warpframe.curves.report import summary, write_registration_report
    from warpframe.files import netcdf_name, replacing
    from warpframe.parameters import whole_number
    from warpframe.report.page import check_page, is_report

    arguments.load_plugins(plugin)
    seed = secrets.randbits(32) if seed is None else whole_number("--seed", seed)
    # Registration is slow, so the outputs are checked first.
    if output is None and report is None:
        raise InputError("say where the result goes: -o OUT.nc, --report OUT.html, or both")
    if output is not None:
        if output.suffix.lower() not in (".nc", ".nc4") or output.is_dir():
            raise InputError(f"the output must be a file whose name ends in .nc, got {output}")
        arguments.require_absent(output, force)
        output.parent.mkdir(parents=True, exist_ok=True)
    if report is not None:
        check_page(report)
        arguments.require_absent(report, force or is_report(report))
    words = list(method or [])
    if words and "=" not in words[0]:
        words[0] = f"algorithm={words[0]}"

    with located("method"):  # made here, so that no option is taken for one of its parameters
        chosen = make_method(arguments.parse_parameters(words), {})
    registered = wf.register_curves(
        file, chosen, dim=time, curve=curve, value=value, resample=resample, sheet=sheet, rng=seed
    )
    registered.attrs |= {"source": file.name, "seed": str(seed)}
    table = summary(registered)
    print_table(table.columns, table.rows)
    notice(*table.notes)
    if output is not None:
        with replacing(output) as draft:
            registered.to_netcdf(netcdf_name(draft), engine="netcdf4")
        notice(f"Registered curves: {output}")
    if report is not None:
        write_registration_report(report, registered, file.name, seed)
        notice(f"Report: {report}")
