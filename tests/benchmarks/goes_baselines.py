"""What aodlake is compared with on GOES scans. Each is one process, timed as a whole command.

goes_baselines.py aod FOLDER           netCDF4 reads only the AOD and DQF
goes_baselines.py script FOLDER OUT    netCDF4 and pandas write a Parquet file for each scan,
                                       with positions worked out once
"""

import sys
from pathlib import Path

import netCDF4
import numpy as np


def read_aod(folder):
    for path in sorted(folder.iterdir()):
        with netCDF4.Dataset(path) as file:
            file["AOD"][:], file["DQF"][:]


def script(folder, output):
    import pandas as pd  # noqa: PLC0415  (`aod` must not pay for these)
    import pyproj  # noqa: PLC0415

    output.mkdir(parents=True)
    lat = lon = None
    for path in sorted(folder.iterdir()):
        with netCDF4.Dataset(path) as file:
            if lat is None:
                mapping = file["goes_imager_projection"]
                height = mapping.perspective_point_height
                x, y = np.meshgrid(*(file[axis][:].astype(float) * height for axis in "xy"))
                lon, lat = pyproj.Proj(pyproj.CRS.from_cf(mapping.__dict__))(x, y, inverse=True)
            aod, flag = file["AOD"][:], file["DQF"][:]
            row, column = np.nonzero(~np.ma.getmaskarray(aod))
            rows = {"lat": lat, "lon": lon, "aod": aod.data, "dqf": flag.data}
            table = pd.DataFrame({name: values[row, column] for name, values in rows.items()})
            time = pd.Timestamp("2000-01-01 12:00") + pd.Timedelta(seconds=float(file["t"][:]))
            table.assign(row=row, col=column, time=time).to_parquet(output / f"{path.name}.parquet")


if __name__ == "__main__":
    {"aod": read_aod, "script": script}[sys.argv[1]](*map(Path, sys.argv[2:]))
