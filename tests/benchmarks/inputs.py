"""Benchmark input, built once in the work folder and kept there."""

import json
import shutil
import sys
from datetime import date, datetime, time, timedelta

import numpy as np
import shapely
from measure import AODLAKE, HERE, run

from aodlake.synthetic.aeronet import Observation, aeronet_text
from aodlake.synthetic.caliop import caliop_granule
from aodlake.synthetic.modis import maiac_granule


class Inputs:
    def __init__(self, work):
        self.work = work

    def once(self, name, build):
        folder, unfinished = self.work / name, self.work / f"{name}.unfinished"
        if not folder.exists():
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            build(unfinished)
            unfinished.rename(folder)
        return folder

    def workload(self, product, count, *per_day):
        # In a process of its own: a child's peak memory starts from its parent's.
        return self.once(
            "-".join(map(str, (product, count, *per_day))),
            lambda out: run(sys.executable, HERE / "workload.py", product, out, count, *per_day),
        )

    def real(self, folder):
        """The MAIAC and the MOD04 granules anywhere under a folder, each kind linked into its own."""
        for product, pattern in (("maiac", "MCD19A2*.hdf"), ("mod04", "M[OY]D04_*.hdf")):
            links = self.work / f"real-{product}"
            shutil.rmtree(links, ignore_errors=True)
            links.mkdir()
            for name, path in {path.name: path for path in folder.rglob(pattern)}.items():
                (links / name).symlink_to(path.absolute())
            if any(links.iterdir()):
                yield product, links

    def loaded(self, name, *sources):
        """A warehouse. Delete the work folder's `loaded-*` after changing what a load writes."""
        return self.once(f"loaded-{name}", lambda out: run(AODLAKE, "load", *sources, "-w", out))

    def dense(self, tiles=46):
        """A warehouse of MAIAC. 46 tiles are 100 million pixels."""
        return self.loaded(f"maiac-{tiles}", self.workload("maiac", tiles))

    def sixteen_layers(self):
        """Every pixel of every layer retrieved, with noise: the largest tile there can be."""

        def build(out):
            day, random = date(2020, 6, 1), np.random.default_rng(0)
            stamps = [(datetime.combine(day, time(hour)), "TA"[hour % 2]) for hour in range(16)]
            granule = maiac_granule(day, "h18v02", stamps)
            for name in granule.arrays:
                granule[name][:] = random.integers(1, 1000, granule[name].shape, np.int16)
            granule.write(out)

        return self.once("sixteen-layers", build)

    def lidar(self):
        """A full-size CALIOP granule."""

        def build(out):
            start, steps = datetime(2010, 6, 1), np.arange(4000)
            times = np.datetime64(start, "us") + steps * np.timedelta64(744, "ms")
            caliop_granule(start, times, steps / 25 - 80, steps / 100, steps / 4000).write(out)

        return self.once("lidar", build)

    def tiny_tiles(self, days, first_day=date(2001, 1, 1)):
        """Ten tiles a day, of 25 pixels each, so that only the number of files costs anything."""

        def build(out):
            for tile in (f"h{h}v{v:02}" for h in range(16, 21) for v in (4, 5)):
                stamps = [(datetime.combine(first_day, time(11)), "T")]
                granule = maiac_granule(first_day, tile, stamps, size=5)
                granule.put("Optical_Depth_055", 0.2)
                granule["AOD_QA"][:] = 1
                content = granule.write(out).read_bytes()
                # The day stands only in text, which can be changed without writing HDF4 again.
                for day in (first_day + timedelta(days=n) for n in range(1, days)):
                    name, redated = granule.name.encode(), content
                    for form in ("A%Y%j", "%Y%j1100T", "%Y-%m-%d"):
                        old, new = (each.strftime(form).encode() for each in (first_day, day))
                        name, redated = name.replace(old, new), redated.replace(old, new)
                    (out / name.decode()).write_bytes(redated)

        return self.once(f"tiny-{first_day}-{days}", build)

    def counties(self):
        """3,000 polygons of 1,000 vertices, with winding shared borders, that fill the workload's tile."""

        def build(out):
            steps, features = np.arange(250) / 250, []
            across = np.concatenate([steps, np.ones(250), 1 - steps, np.zeros(250), [0]])
            up = np.concatenate([np.zeros(250), steps, np.ones(250), 1 - steps, [0]])
            for row, column in np.ndindex(50, 60):
                x, y = column + across, row + up
                # One smooth warp of the whole plane, so that neighbours still meet.
                x = x + 0.1 * np.sin(7 * y + x) + 0.01 * np.sin(90 * y)
                y = y + 0.1 * np.sin(6 * x) + 0.01 * np.sin(80 * x)
                lat = 10 + y / 5
                ring = np.column_stack([(110 + x / 6) / np.cos(np.radians(lat)), lat])
                geometry = {"type": "Polygon", "coordinates": [ring.round(7).tolist()]}
                properties = {"id": f"{row:02}{column:03}"}
                features.append({"type": "Feature", "properties": properties, "geometry": geometry})
            text = json.dumps({"type": "FeatureCollection", "features": features})
            (out / "counties.geojson").write_text(text)

        return self.once("counties", build) / "counties.geojson"

    def districts(self):
        """300 irregular polygons that fill the workload's tile."""

        def build(out):
            tile = shapely.box(110, 10, 120, 20)
            seeds = shapely.multipoints(
                np.random.default_rng(0).uniform((110, 10), (120, 20), (300, 2))
            )
            cells = shapely.intersection(
                shapely.voronoi_polygons(seeds, extend_to=tile).geoms, tile
            )
            features = []
            for n, cell in enumerate(shapely.segmentize(cells, 0.05)):
                x, lat = np.array(cell.exterior.coords).T
                ring = np.column_stack([x / np.cos(np.radians(lat)), lat])
                geometry = {"type": "Polygon", "coordinates": [ring.round(7).tolist()]}
                features.append({"type": "Feature", "properties": {"id": n}, "geometry": geometry})
            text = json.dumps({"type": "FeatureCollection", "features": features})
            (out / "districts.geojson").write_text(text)

        return self.once("districts", build) / "districts.geojson"

    def sites(self, days):
        """500 sites, all inside the workload's one tile, observing every 15 minutes."""

        def build(out):
            random = np.random.default_rng(0)
            lats = random.uniform(10, 20, 500)
            lons = random.uniform(110, 120, 500) / np.cos(np.radians(lats))
            times = [
                datetime(2020, 1, 1) + timedelta(days=day, minutes=15 * step)
                for day in range(days)
                for step in range(40)
            ]
            for n, (lat, lon) in enumerate(zip(lats, lons, strict=True)):
                rows = (Observation(f"Site_{n}", lat, lon, moment, 0.3) for moment in times)
                (out / f"site_{n}.lev20").write_text(aeronet_text(rows))

        return self.once(f"sites-{days}", build)

    def monitors(self, count, days=0):
        """A list of monitors inside the workload's one tile, or their rows for so many days in EPA's layout."""

        def build(out):
            random = np.random.default_rng(0)
            lats = random.uniform(10, 20, count)
            lons = random.uniform(110, 120, count) / np.cos(np.radians(lats))
            sites = [
                f"{n:09},{lat:.6f},{lon:.6f}"
                for n, (lat, lon) in enumerate(zip(lats, lons, strict=True))
            ]
            others = (
                'AQS,1,ug/m3 LC,1,100.0,88101,PM2.5 - Local Conditions,11700,"Laoag, Ilocos",37,021'
            )
            with (out / "monitors.csv").open("w") as file:
                if not days:
                    file.write("\n".join(["id,lat,lon", *sites]))
                    return
                file.write(
                    "Site ID,Latitude,Longitude,Date,PM2.5," + ",".join("abcdefghijk") + "\n"
                )
                for site in sites:
                    for n, value in enumerate(random.uniform(0, 80, days)):
                        day = date(2020, 1, 1) + timedelta(n)
                        file.write(f"{site},{day:%m/%d/%Y},{value:.1f},{others}\n")

        return self.once(f"monitors-{count}-{days}", build) / "monitors.csv"
