"""Identifying a MODIS granule from its inventory metadata, or failing that from its name."""

import re
from dataclasses import replace
from datetime import datetime

from ..errors import BadInput
from ..identity import Identity
from .names import GranuleName, collection_rank, parse_modis_name
from .source import Source


def modis_name(source: Source, short_names: tuple[str, ...]) -> GranuleName | None:
    """Give a MODIS granule's name, or None when the file is not one of these products."""
    if not source.is_hdf4:
        return None
    value = source.inventory.object_value
    short_name = (value("SHORTNAME") or "").replace("MCD19A2N", "MCD19A2")
    if short_name and short_name not in short_names:
        return None
    name = (
        parse_modis_name(value("LOCALGRANULEID") or "")
        or _name_from_inventory(source)
        or parse_modis_name(source.path.name)
    )
    if name is None or name.short_name not in short_names:
        if short_name:
            raise BadInput(
                f"{short_name} granule whose metadata and name do not say which; "
                "give it back the producer's file name"
            )
        return None
    version = value("VERSIONID") or ""
    collection = version.zfill(3) if re.fullmatch(r"[0-9]{1,3}", version) else name.collection
    is_nrt = name.is_nrt or _says_nrt(source)
    rank = (
        collection_rank(collection or "0"),
        int(not is_nrt),
        name.rank[2] or _production(source),
    )
    return replace(name, collection=collection, is_nrt=is_nrt, rank=rank)


def warn_if_unproven(source: Source, identity: Identity, proven: tuple[str, ...]) -> None:
    if identity.collection not in proven:
        source.warn(
            f"aodlake has not been checked on real granules of collection {identity.collection}, "
            "whose flags may differ; compare a few values with the file's"
        )


def _says_nrt(source: Source) -> bool:
    value = source.inventory.object_value
    return value("REPROCESSINGACTUAL") == "Near Real Time" or value("SHORTNAME") == "MCD19A2N"


def _production(source: Source) -> int:
    """Give PRODUCTIONDATETIME in the form of a file name's stamp; 0 when unknown."""
    try:
        made = datetime.fromisoformat(source.inventory.object_value("PRODUCTIONDATETIME") or "")
    except ValueError:
        return 0
    return int(f"{made:%Y%j%H%M%S}")


def _name_from_inventory(source: Source) -> GranuleName | None:
    """Rebuild the name of a file whose LOCALGRANULEID a subsetting tool has changed."""
    value = source.inventory.object_value
    try:
        start = datetime.fromisoformat(
            f"{value('RANGEBEGINNINGDATE')}T{value('RANGEBEGINNINGTIME')}"
        )
        collection = int(value("VERSIONID") or "")
        time_or_tile = f"{start:%H%M}"
        if (value("SHORTNAME") or "").startswith("MCD19A2"):
            extras = {
                block.object_value("ADDITIONALATTRIBUTENAME"): block.object_value("PARAMETERVALUE")
                for block in source.inventory.walk()
                if block.name == "ADDITIONALATTRIBUTESCONTAINER"
            }
            h, v = (
                int(extras.get(f"{axis}TILENUMBER") or "") for axis in ("HORIZONTAL", "VERTICAL")
            )
            time_or_tile = f"h{h:02}v{v:02}"
    except ValueError:
        return None
    ending = "NRT" if _says_nrt(source) else _production(source)
    return parse_modis_name(
        f"{value('SHORTNAME')}.A{start:%Y%j}.{time_or_tile}.{collection:03}.{ending}"
    )
