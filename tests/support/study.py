"""A study's folder, and an archive of small tiles for it."""

from datetime import date

import aodlake
from support import shortcuts
from support.builders import centre, tile

# A tile here has 10 by 10 pixels. These are the centres of two in one tile, and of one in the next.
MONITORS = {
    "a": centre(59.5, 299.5),
    "b": centre(659.5, 659.5),
    "c": centre(659.5, 659.5, "h19v04"),
}
PLACES = 'places = "monitors.csv"\nradius_km = 10'


class Study:
    def __init__(self, folder, archive):
        self.folder, self.archive = folder, archive
        self.file, self.root = folder / "aodlake.toml", folder / "warehouse"
        self.set_monitors("ac")
        self.ask()

    def set_monitors(self, names):
        rows = (f"{name},{MONITORS[name][0]},{MONITORS[name][1]}\n" for name in names)
        (self.folder / "monitors.csv").write_text("id,lat,lon\n" + "".join(rows))

    def ask(
        self, days="start = 2020-01-01\nend = 2020-01-03", where=PLACES, top="", product="MCD19A2"
    ):
        self.file.write_text(f'{top}\n[[source]]\nproduct = "{product}"\n{days}\n{where}\n')

    def offer(self, granule, **facts):
        path = granule.write(self.folder / "nasa")
        return self.archive.offer(path.name, path.read_bytes(), **facts)

    def offer_days(self, *days, tiles=("h18v04", "h19v04"), **facts):
        return [
            self.offer(tile(date(2020, 1, day), name), **facts) for day in days for name in tiles
        ]

    def sync(self, **options):
        return aodlake.sync(self.file, **options)

    def rows(self, query):
        return shortcuts.rows(self.root, query)

    def gaps(self):
        return self.rows("select tile, day(date), reason from gaps")

    def scratch(self):
        return [path for path in self.root.glob(".aodlake/downloads/*") if path.name[0] != "."]
