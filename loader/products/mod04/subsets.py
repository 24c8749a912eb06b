"""Telling a swath's subsets from the whole, and saying what they lack."""

from ..quantities import lacking
from ..source import Source
from .arrays import COMBINED, DARK_TARGET, DEEP_BLUE, FILTERED_DARK_TARGET, QUANTITIES

# Rows to a scan, and the fewest rows and columns of a whole granule.
_WHOLE = {"mod04_10km": (1, 200, 135), "mod04_3km": (3, 666, 451)}
_KNOWN_LAYOUTS = ("006", "061")
_NOT_IN_EVERY_WHOLE = ("db_uncertainty", "bow_tie_code", "land_angstrom_exponent")
_ONLY_AT_10_KM = ("aod_550_db", "aod_550_combined", "db_", "combined_", "cloud_distance")


def is_cut(source: Source, product: str) -> bool:
    """Say whether the swath is smaller than a whole granule's.

    An inventory without the producer's description of the swath gives no sign either way.
    """
    scans = source.hdf.attribute(None, "Number_of_Instrument_Scans")
    is_described = scans is not None or source.hdf.text("StructMetadata.0") is not None
    if not is_described and source.inventory.object_value("SHORTNAME"):
        return False
    per_scan, rows, columns = _WHOLE[product]
    if isinstance(scans, tuple) and scans:
        rows = max(rows, per_scan * int(scans[0]))
    latitude = source.hdf.optional("Latitude")
    shape = latitude.shape if latitude else ()
    return len(shape) == 2 and (shape[0] < rows or shape[1] < columns)


def empty_columns(source: Source, product: str, collection: str | None) -> list[str]:
    """List the columns without an array here that the whole granule would fill."""
    expected = ["solar_zenith", "view_zenith"]
    if collection in _KNOWN_LAYOUTS:
        absent = _NOT_IN_EVERY_WHOLE + (_ONLY_AT_10_KM if product == "mod04_3km" else ())
        expected = [column for column in QUANTITIES if not column.startswith(absent)]
    return lacking(source, {column: QUANTITIES[column] for column in expected})


def consequences(source: Source, product: str, collection: str | None) -> list[str]:
    """Say what will be missing from answers, beyond empty columns."""

    def has(*names: str) -> bool:
        return any(name in source.hdf for name in names)

    said = []
    if not has("Scan_Start_Time"):
        said.append("it has no scan times, so its pixels match nothing and have no local day")
    if not has("Land_sea_Flag", "Quality_Assurance_Ocean"):
        said.append("it does not say what is land and what is water")
    if not has(COMBINED, DARK_TARGET, FILTERED_DARK_TARGET):
        said.append(
            "it has only Deep Blue, so `aod` will not show its pixels; see mod04.aod_550_db"
        )
    elif product == "mod04_10km" and collection in _KNOWN_LAYOUTS and not has(COMBINED):
        said.append("it has no combined field, so aod_550 is Dark Target alone")
    if has(FILTERED_DARK_TARGET) and collection in _KNOWN_LAYOUTS and not has(DARK_TARGET):
        said.append("it has only those Dark Target retrievals that pass the producer's filter")
    for array, scores, lost in (
        (DARK_TARGET, "Land_Ocean_Quality_Flag", "Dark Target is best or recommended"),
        (FILTERED_DARK_TARGET, "Land_Ocean_Quality_Flag", "Dark Target is best"),
        (DEEP_BLUE, f"{DEEP_BLUE}_QA_Flag", "Deep Blue is best or recommended"),
        (COMBINED, f"{COMBINED}_QA_Flag", "the combined field is best"),
    ):
        if has(array) and not has(scores, "Quality_Assurance_Land"):
            said.append(f"without confidence scores, no pixel of {lost}")
    return said
