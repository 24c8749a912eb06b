"""What one load was asked to do. It is plain data, since each worker gets a copy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..options import BoundingBox, LoadOptions
from ..products import PRODUCTS
from ..warehouse.layout import Warehouse
from ..warehouse.manifest import Selection


@dataclass(frozen=True)
class Settings:
    warehouse: Warehouse
    options: LoadOptions
    force: bool
    timeout: float  # seconds that a worker may spend on one file
    is_demo: bool = False
    is_from_archive: bool = False  # so no file has been cut down in a way that does not show
    boxes: Mapping[str, BoundingBox] = field(default_factory=dict)

    def options_for(self, table: str) -> LoadOptions:
        """Give the load's options for one table.

        They have the box that `remove --outside` has left it with, if that lies within the load's.
        """
        box = self.boxes.get(table)
        if box and self.options.bbox:
            box = box if box.overlap(self.options.bbox) == [box] else None
        return replace(self.options, bbox=box) if box else self.options

    def selection(self, table: str) -> Selection:
        options = self.options_for(table)
        bbox = str(options.bbox) if options.bbox else None
        return Selection(bbox, options.pixels if PRODUCTS[table].has_pixels else None)
