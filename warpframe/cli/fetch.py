"""``warpframe fetch``: download station records."""

from pathlib import Path
from typing import Annotated

import typer

from warpframe.cli.arguments import option
from warpframe.cli.console import notice
from warpframe.errors import counted
from warpframe.progress import progress_bar

app = typer.Typer(help="Download station records.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def eccc(
    stations: Annotated[
        list[str],
        option(
            "ID",
            "A station ID (5415) or a climate ID (7025250). Repeat it for several.",
            "--station",
            "--climate-id",
        ),
    ],
    years: Annotated[list[str], option("SPAN", "A year, or a span such as 1953-2021.")],
    output: Annotated[Path, option("FOLDER", "Where the files are kept.", "--output", "-o")],
    daily: Annotated[bool, typer.Option("--daily/--hourly", help="Which records.")] = False,
    pause: Annotated[float, typer.Option(help="Seconds between requests.")] = 1,
    timeout: Annotated[float, typer.Option(help="Seconds to wait for a silent server.")] = 60,
    retries: Annotated[int, typer.Option(help="How often a failed request is repeated.")] = 4,
    base_url: Annotated[
        str | None, option("URL", "A server to ask in place of the service.")
    ] = None,
) -> None:
    """Download records of Environment and Climate Change Canada.

    Files that the folder already has are not asked for again, so the same command resumes.
    """
    from warpframe.climate.records.download.eccc import CREDIT, fetch_eccc

    with progress_bar("Downloading") as progress:
        files = fetch_eccc(
            stations,
            years,
            output,
            interval="daily" if daily else "hourly",
            base_url=base_url,
            pause=pause,
            timeout=timeout,
            retries=retries,
            progress=progress,
        )
    print(f"{output} holds the {counted(len(files), 'file')} asked for.")
    notice(f"Where you use these records, write: {CREDIT}")
