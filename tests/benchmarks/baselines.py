"""What aodlake is compared with. Each is one process, timed as a whole command.

    baselines.py read FOLDER          pyhdf reads the arrays that a load keeps, and drops them
    baselines.py aod FOLDER           pyhdf reads only the AOD and the QA word of MAIAC tiles
    baselines.py script FOLDER OUT    what an analyst would write: pyhdf, pandas, a Parquet file each
    baselines.py map FOLDER           numpy makes a 1 km map of one tile's recommended pixels
    baselines.py zonal FOLDER FILE    exactextract weighs each day's map within GeoJSON polygons, in one call

They import nothing from aodlake, whose start-up would flatter the comparison.
"""

import json
import re
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
from pyhdf.SD import SD

# Whichever of these a swath has, so that 3 km and collection 5.1 granules work too.
SWATH_ARRAYS = re.compile(
    r"Latitude|Longitude|Scan_Start_Time|(Solar|Sensor)_(Zenith|Azimuth)|(Scattering|Glint)_Angle"
    r"|Land_sea_Flag|Land_Ocean_Quality_Flag|Image_Optical_Depth_Land_And_Ocean"
    r"|Quality_Assurance_(Land|Ocean)|Number_Pixels_Used_(Land|Ocean)"
    r"|(Aerosol_)?Cloud_Fraction_(Land|Ocean)|Fitting_Error_Land|Least_Squares_Error_Ocean"
    r"|Average_Cloud_Pixel_Distance_Land_Ocean|AOD_550_Dark_Target_Deep_Blue_Combined.*"
    r"|Deep_Blue_Aerosol_Optical_Depth_550_Land(_STD|_QA_Flag)?"
    r"|Deep_Blue_(Number_Pixels_Used_550|Angstrom_Exponent)_Land"
)


def read_granule(path):
    """The open file, and its arrays by name."""
    file = SD(str(path))
    is_tile = path.name.startswith("MCD19")
    names = [name for name in file.datasets() if is_tile or SWATH_ARRAYS.fullmatch(name)]
    return file, {name: file.select(name).get() for name in names}


def unpacked(file, name, numbers):
    described = file.select(name).attributes()
    values = numbers * float(described.get("scale_factor", 1))
    values[numbers == described.get("_FillValue")] = np.nan
    return values


def tile_columns(path, file, arrays):
    aod = arrays["Optical_Depth_055"]
    where = np.nonzero(aod != file.select("Optical_Depth_055").getfillvalue())
    across, down = map(int, re.search(r"h(\d\d)v(\d\d)", path.name).groups())
    # A tile is 10 degrees of arc on each side.
    lat = 90 - 10 * (down + (where[1] + 0.5) / aod.shape[1])
    lon = (10 * (across + (where[2] + 0.5) / aod.shape[2]) - 180) / np.cos(np.radians(lat))
    stamps = file.attributes()["Orbit_time_stamp"].split()
    times = np.array([datetime.strptime(stamp[:-1], "%Y%j%H%M") for stamp in stamps], "M8[s]")
    word = arrays["AOD_QA"][where]
    columns = {"time": times[where[0]], "lat": lat, "lon": lon, "y": where[1], "x": where[2]}
    columns["qa"] = word
    for number, (first, last) in enumerate(((0, 2), (3, 4), (5, 7), (8, 11), (12, 12), (13, 14))):
        columns[f"qa_field_{number}"] = word % 2 ** (last + 1) >> first
    for name in arrays.keys() - {"AOD_QA"}:
        cell = aod.shape[1] // arrays[name].shape[1]
        columns[name] = unpacked(
            file, name, arrays[name][where[0], where[1] // cell, where[2] // cell]
        )
    return columns


def swath_columns(path, file, arrays):
    aods = [name for name in arrays if re.search(r"Depth_(Land_And_Ocean|550_Land)$", name)]
    has_aod = np.any([arrays[name] != -9999 for name in aods], axis=0)
    columns = {}
    for name, array in arrays.items():
        if "Assurance" in name:
            score, reasons = array[has_aod][:, :2].astype(np.uint8).T
            columns[f"{name}_score"] = score // 2 % 8
            columns[f"{name}_first"], columns[f"{name}_second"] = np.divmod(reasons, 16)
        else:
            columns[name] = unpacked(file, name, array.reshape(-1, *has_aod.shape)[0][has_aod])
    return columns


def read(folder):
    for path in sorted(folder.iterdir()):
        read_granule(path)[0].end()


def read_aod(folder):
    for path in sorted(folder.iterdir()):
        file = SD(str(path))
        for name in ("Optical_Depth_055", "AOD_QA"):
            file.select(name).get()
        file.end()


def script(folder, output):
    import pandas as pd  # noqa: PLC0415  (`read` must not pay for it)

    output.mkdir(parents=True)
    for path in sorted(folder.iterdir()):
        file, arrays = read_granule(path)
        flatten = tile_columns if path.name.startswith("MCD19") else swath_columns
        pd.DataFrame(flatten(path, file, arrays)).to_parquet(output / f"{path.name}.parquet")
        file.end()


def recommended_pixels(folder):
    """Of each tile: which are recommended, and their AOD with 0 for the others."""
    for path in sorted(folder.iterdir()):
        file = SD(str(path))
        stored, word = (file.select(name).get() for name in ("Optical_Depth_055", "AOD_QA"))
        file.end()
        quality = word >> 8 & 15
        is_clear = (word & 7 == 1) & np.isin(word >> 5 & 7, (0, 3)) & (quality != 7)
        is_good = (stored != -28672) & (is_clear | ((quality == 0) & (word != 0)))
        yield is_good, np.where(is_good, stored / 1000, 0)


def zonal(folder, polygons):
    from exactextract import exact_extract, raster  # noqa: PLC0415  (`read` must not pay for it)

    features = json.loads(polygons.read_text())["features"]
    for feature in features:
        lon, lat = np.array(feature["geometry"]["coordinates"][0]).T
        feature["geometry"]["coordinates"] = [
            np.column_stack([lon * np.cos(np.radians(lat)), lat]).tolist()
        ]
    days = []
    for is_good, aod in recommended_pixels(folder):
        with np.errstate(all="ignore"):
            mean = (aod.sum(axis=0) / is_good.sum(axis=0)).astype("f4")
        days.append(raster.NumPyRasterSource(mean, 110, 10, 120, 20, name=str(len(days))))
    exact_extract(days, features, "mean")


def resampled(folder, grid, output):
    import netCDF4  # noqa: PLC0415  (`read` must not pay for these)
    import rasterio.warp  # noqa: PLC0415

    pixel = 6371007.181 * np.pi / 180 / 120
    native = rasterio.Affine(pixel, 0, 13200 * pixel, 0, -pixel, 2400 * pixel)
    with rasterio.open(grid) as own, netCDF4.Dataset(output, "w") as file:
        axes = {"time": None, "layer": 3, "y": own.height, "x": own.width}
        for name, size in axes.items():
            file.createDimension(name, size)
        stored = file.createVariable("cube", "f4", list(axes), zlib=True, complevel=1)
        for n, (is_good, aod) in enumerate(recommended_pixels(folder)):
            count = is_good.sum(axis=0)
            layers = np.array([aod.sum(axis=0) / np.maximum(count, 1), count > 0, count], "f4")
            cells = np.zeros((3, *own.shape), "f4")
            rasterio.warp.reproject(
                layers,
                cells,
                src_transform=native,
                src_crs="+proj=sinu +R=6371007.181",
                dst_transform=own.transform,
                dst_crs=own.crs,
                resampling=rasterio.warp.Resampling.average,
            )
            with np.errstate(all="ignore"):
                cells[0] /= cells[1]
            stored[n] = cells


def windows(folder, file, output):
    """Each row's mean of 3 by 3 pixels between its dates, by running totals at each address."""
    import pandas as pd  # noqa: PLC0415

    rows = pd.read_csv(file, parse_dates=["start_date", "end_date"])
    down = ((20 - rows.lat) * 120).astype(int)
    across = ((rows.lon * np.cos(np.radians(rows.lat)) - 110) * 120).astype(int)
    address, cells = pd.factorize((down + 1) * 1202 + across + 1)
    box = cells.to_numpy()[:, None] + np.add.outer([-1202, 0, 1202], [-1, 0, 1]).ravel()
    days = [np.zeros((2, len(cells)))]
    for is_good, aod in recommended_pixels(folder):
        own = [np.pad(each.sum(axis=0), 1).ravel()[box].sum(axis=1) for each in (aod, is_good)]
        days.append(days[-1] + own)
    first, last = ((rows[n] - pd.Timestamp("2020")).dt.days for n in ("start_date", "end_date"))
    running = np.array(days)
    total, count = (running[last + 1, :, address] - running[first, :, address]).T
    with np.errstate(all="ignore"):
        rows.assign(aod_mean=total / count, n_pixels=count).to_parquet(output)


def mean_map(folder):
    count, total, squares, days = (np.zeros((1200, 1200)) for _ in range(4))
    for is_good, aod in recommended_pixels(folder):
        count += is_good.sum(axis=0)
        total += aod.sum(axis=0)
        squares += (aod * aod).sum(axis=0)
        days += is_good.any(axis=0)
    with np.errstate(all="ignore"):
        mean, deviation = total / count, np.sqrt((squares - total**2 / count) / (count - 1))
    print(np.count_nonzero(days), np.nanmean(mean), np.nanmean(deviation))


if __name__ == "__main__":
    jobs = {"read": read, "aod": read_aod, "script": script, "map": mean_map, "zonal": zonal}
    (jobs | {"resampled": resampled, "windows": windows})[sys.argv[1]](*map(Path, sys.argv[2:]))
