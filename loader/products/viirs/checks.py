"""Checks of a granule against itself. They stand in for the real files that the reader has not met."""

import re
from datetime import timedelta

import numpy as np

from ...errors import BadInput
from ...formats.arrays import Array
from ..columns import Masked
from ..names import ScanName
from ..physical import OPTICAL_DEPTH
from ..source import Source
from .swath import AOT, Swath

MERGED = f"{AOT}_550_Land_Ocean"
BEST = f"{MERGED}_Best_Estimate"
TOLERANCE = 1e-5
_SLACK = timedelta(seconds=30)
_CURE = "if the file is as NASA made it, please report this"
_SATELLITES = {"SUOMINPP": "SNPP", "NPP": "SNPP", "JPSS1": "NOAA20", "JPSS2": "NOAA21"}


def stated_satellite(source: Source) -> str:
    """Give the attribute `platform` as a file's name has it."""
    stated = re.sub(r"\W|_", "", source.netcdf.text("platform").upper())
    return _SATELLITES.get(stated, stated)


def _said(values: Masked, cell: int) -> str:
    return f"{values[0][cell]:.4f}" if values[1][cell] else "no value"


def check_merged(swath: Swath, merged: Masked, is_explained: Array) -> None:
    if (is_wrong := merged[1] & ~is_explained).any():
        cell, where = swath.where(is_wrong)
        raise BadInput(
            f"{MERGED} disagrees with the arrays that it merges {where}: it has {_said(merged, cell)}, "
            f"expected the value over land or the one over ocean; {_CURE}"
        )


def check_scores(swath: Swath, name: str, scores: Array) -> None:
    if (is_wrong := scores > 3).any():
        cell, where = swath.where(is_wrong)
        raise BadInput(f"{name} is {scores[cell]} {where}, expected 0 to 3; {_CURE}")


def best_estimate(source: Source, swath: Swath) -> Masked:
    return swath.quantity(source.netcdf.required(BEST).name, OPTICAL_DEPTH)


def check_best_estimate(source: Source, swath: Swath, ours: Masked, is_glint: Array) -> None:
    """Refuse a file whose own filtered AOD is not our recommended one."""
    theirs = best_estimate(source, swath)
    # The producer's code passes sun glint, but the build in production may differ.
    is_left_out = is_glint & ours[1] & ~theirs[1]
    differs = ours[1] & ~(np.abs(ours[0] - theirs[0]) <= TOLERANCE)
    if (is_wrong := ((ours[1] != theirs[1]) | differs) & ~is_left_out).any():
        cell, where = swath.where(is_wrong)
        raise BadInput(
            f"{BEST} disagrees with its QA {where}: it has {_said(theirs, cell)}, expected "
            f"{_said(ours, cell)}, which is the merged AOD where QA is 2 or 3; {_CURE}"
        )
    if is_left_out.any():
        source.warn(
            f"its best estimate leaves out {is_left_out.sum():,} cells in sun glint (ocean QA 2), "
            "which count as recommended here; quality best leaves them out"
        )


def check_name(source: Source, name: ScanName, times: Array) -> None:
    """Refuse a file whose satellite or scan times are not those of its name and its stated coverage."""
    stated = stated_satellite(source)
    if stated and not name.short_name.endswith(f"_{stated}"):
        raise BadInput(
            f"its platform is {source.netcdf.text('platform')[:40]}, expected {name.platform} from its "
            "name; give it back the producer's file name"
        )
    spans = {"its name": (name.start, name.end)}
    start, end = (source.netcdf.time(f"time_coverage_{edge}") for edge in ("start", "end"))
    if start and end:
        spans["its time_coverage"] = start, end
    known = times[~np.isnat(times)]
    first, last = (known.min().item(), known.max().item()) if len(known) else (start, start)
    for witness, (low, high) in spans.items():
        if first and last and not low - _SLACK <= first <= last <= high + _SLACK:
            raise BadInput(
                f"its scan times are {first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC, expected "
                f"{low:%Y-%m-%d %H:%M:%S} to {high:%H:%M:%S} from {witness}; {_CURE}"
            )
