"""What aodlake is compared with on GOES scans. Each is one process, timed as a whole command.

goes_baselines.py aod FOLDER           netCDF4 reads only the AOD and DQF
goes_baselines.py script FOLDER OUT    netCDF4 and pandas write a Parquet file for each scan,
                                       with positions worked out once
goes_baselines.py monitors FOLDER POINTS OUT
                                       xarray and pyproj average 3 by 3 pixels at each point
goes_baselines.py grid FOLDER OUT      satpy averages all the scans on half degrees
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


def monitors(folder, points, output):
    import pandas as pd  # noqa: PLC0415
    import pyproj  # noqa: PLC0415
    import xarray as xr  # noqa: PLC0415

    places, box, means = pd.read_csv(points), None, {}
    for path in sorted(folder.iterdir()):
        with xr.open_dataset(path) as scan:
            if box is None:
                mapping = scan.goes_imager_projection.attrs
                x, y = pyproj.Proj(pyproj.CRS.from_cf(mapping))(places.lon, places.lat)
                box = {}
                for axis, metres in (("x", x), ("y", y)):
                    angles = metres / mapping["perspective_point_height"]
                    middle = scan.indexes[axis].get_indexer(angles, method="nearest")
                    around = (middle[:, None] + [-1, 0, 1]).clip(0, scan.sizes[axis] - 1)
                    box[axis] = xr.DataArray(around, dims=("id", f"d{axis}"))
            near = scan[["AOD", "DQF"]].load().isel(box)
            means[scan.t.item()] = near.AOD.where(near.DQF == 0).mean(("dx", "dy")).values
    pd.DataFrame(means, index=places.id).to_csv(output)


def grid(folder, output):
    import dask  # noqa: PLC0415
    import xarray as xr  # noqa: PLC0415
    from pyresample import create_area_def  # noqa: PLC0415
    from pyresample.bucket import BucketResampler  # noqa: PLC0415
    from satpy import Scene  # noqa: PLC0415

    total = count = 0
    for path in sorted(folder.iterdir()):
        best = {"filters": ["high_quality_retrieval_qf"]}
        scene = Scene([str(path)], "abi_l2_nc", reader_kwargs=best)
        scene.load(["AOD"])
        total, count = total + scene["AOD"].fillna(0), count + scene["AOD"].notnull()
    # The scans share their pixels, so these are sorted into cells only once.
    area = create_area_def("us", 4326, area_extent=(-155, 10, -50, 60), resolution=0.5)
    buckets = BucketResampler(area, *scene["AOD"].attrs["area"].get_lonlats(chunks=total.chunks))
    total, count = dask.compute(buckets.get_sum(total.data), buckets.get_sum(count.data))
    xr.DataArray(total / np.where(count, count, np.nan), dims=("lat", "lon")).to_netcdf(output)


if __name__ == "__main__":
    jobs = {"aod": read_aod, "script": script, "monitors": monitors, "grid": grid}
    jobs[sys.argv[1]](*map(Path, sys.argv[2:]))
