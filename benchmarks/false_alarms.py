"""How often each method of `compare_periods` finds a shift where there is none.

    python benchmarks/false_alarms.py RECORD.csv --value temp_c

The record's full years are dealt at random into a period and a reference, so that nothing has
changed between them. A 95% band should then leave the identity in 5% of deals.
"""

import argparse
import warnings

import numpy as np
import xarray as xr

import warpframe as wf

REFERENCE_YEARS = 21
START = 2000
RESAMPLES = {"block": 199, "paper": 100}

# The years of the period, and how many of them the reference has too.
DESIGNS = [(11, 0), (11, 1), (11, 6), (11, 11), (20, 20), (5, 0), (2, 0)]


def full_years(series: xr.DataArray) -> list[xr.DataArray]:
    """The years that have at least 95% of the usual number of values."""
    years = [year for _, year in series.groupby("time.year")]
    usual = np.median([year.size for year in years])
    return [year for year in years if year.size >= 0.95 * usual]


def deal(years: list[xr.DataArray], count: int, rng: np.random.Generator) -> xr.DataArray:
    """Some years at random, dated as if they followed one another from `START`."""
    chosen = [years[index] for index in rng.choice(len(years), count, replace=False)]
    months = [
        np.datetime64(f"{START + place}-01") + year["time"].values.astype("M8[M]").astype(int) % 12
        for place, year in enumerate(chosen)
    ]
    values = np.concatenate([year.values for year in chosen])
    return xr.DataArray(values, {"time": np.concatenate(months).astype("M8[s]")}, "time")


def alarms(
    years: list[xr.DataArray], length: int, shared: int, method: str, rng: np.random.Generator
) -> tuple[bool, bool]:
    """Whether, in one deal, the band of the warp and that of the quantile shifts raise an alarm."""
    count = REFERENCE_YEARS + length - shared
    result = wf.compare_periods(
        deal(years, count, rng),
        [(START + count - length, START + count - 1)],
        reference=(START, START + REFERENCE_YEARS - 1),
        methods=method,
        resamples=RESAMPLES[method],
        rng=rng,
    )
    beyond = (result["quantile_shift_lower"] > 0) | (result["quantile_shift_upper"] < 0)
    return result["shifted"].item(), beyond.any().item()


def main() -> None:
    """Print the rates for each design."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--value", help="the column to read")
    parser.add_argument("--deals", type=int, default=300, help="for block (default 300)")
    parser.add_argument("--paper-deals", type=int, default=100, help="for paper (default 100)")
    arguments = parser.parse_args()
    years = full_years(wf.read_series(arguments.files, value=arguments.value))
    warnings.simplefilter("ignore", wf.WarpframeWarning)
    print(f"{len(years)} full years; a reference of {REFERENCE_YEARS}")
    print("years  shared   block  quantile shifts   paper")
    for length, shared in DESIGNS:
        rng = np.random.default_rng([length, shared])
        block, paper = (
            np.mean([alarms(years, length, shared, method, rng) for _ in range(deals)], axis=0)
            for method, deals in [("block", arguments.deals), ("paper", arguments.paper_deals)]
        )
        print(f"{length:5} {shared:7} {block[0]:7.1%} {block[1]:16.1%} {paper[0]:7.0%}", flush=True)


if __name__ == "__main__":
    main()
