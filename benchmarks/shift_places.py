"""Time and memory of `warpframe shift` over more and more places, from a file to an archive.

    python benchmarks/shift_places.py

Each synthetic place has 60 years of daily values, of which one in a hundred is missing. Its last
30 years are compared with its first 30. Runs on Linux.
"""

import argparse
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from shift_speed import measure

DAYS, COLUMNS = 21_915, 10


def write_field(path: Path, places: int) -> None:
    """A grid in the usual order (time, lat, lon), written a year at a time."""
    rng = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, size, units in [
            ("time", DAYS, "days since 1961-01-01"),
            ("lat", places // COLUMNS, "degrees_north"),
            ("lon", COLUMNS, "degrees_east"),
        ]:
            file.createDimension(name, size)
            coordinate = file.createVariable(name, "f8", (name,))
            coordinate.units = units
            coordinate[:] = np.arange(size) / (1 if name == "time" else 100)
        field = file.createVariable("tas", "f4", ("time", "lat", "lon"))
        for days in np.array_split(np.arange(DAYS), 60):
            values = rng.normal(10, 3, (days.size, *field.shape[1:]))
            values += rng.normal(0, 0.5, field.shape[1:])
            values -= 8 * np.cos(2 * np.pi * days / 365.25)[:, None, None]
            values[rng.random(values.shape) < 0.01] = np.nan
            field[days[0] : days[-1] + 1] = values


def main() -> None:
    """Measure each number of places."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("places", nargs="*", type=int, default=[10, 100, 1000, 10_000])
    print(f"{'':22}{'places':>11}{'wall s':>8}{'CPU s':>8}{'MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        options = ["--station", "all", "--reference", "1961-1990", "--period", "1991-2020"]
        options += ["--seed", "0", "-o", f"{folder}/shift.nc", "--force", "--no-report"]
        for places in parser.parse_args().places:
            write_field(file := Path(folder, "field.nc"), places)
            measure("grid", places, [str(file), *options])


if __name__ == "__main__":
    main()
