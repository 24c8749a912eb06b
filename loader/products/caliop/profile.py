"""From CALIOP's 399-bin profiles to one optical depth, and the evidence for trusting it."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import BadInput
from ...formats.arrays import Array
from ..columns import Bits
from ..source import Source

# Nominal thickness of each bin from the top: 180 m above 20.2 km and 60 m below.
BIN_KM = np.repeat([0.18, 0.06], [54, 345])
FILL_BELOW = -100  # -9999, and the flags -111, -333 and -444. Small negatives are data.

_FEATURE, _SUBTYPE = Bits(0, 3), Bits(9, 3)
_INVALID, _CLOUD, _TROPOSPHERIC, _STRATOSPHERIC, _NO_SIGNAL = 0, 2, 3, 4, 7
_CAD_FILL = -127
_SOUND_QC = (0, 1, 16, 18)

PROFILE_FIELDS = {
    "aod_532": pa.float64(),
    "n_aerosol_bins": pa.int16(),
    "n_cloud_bins": pa.int16(),
    "n_unseen_bins": pa.int16(),
    "aerosol_subtype_code": pa.int8(),
    "cad_score_min": pa.int16(),
    "cad_score_max": pa.int16(),
    "extinction_qc_bits": pa.int32(),
    "n_bad_qc_bins": pa.int16(),
    "max_extinction_uncertainty": pa.float32(),
}


def _profile(source: Source, shape: tuple[int, ...], *names: str) -> Array | None:
    dataset = source.hdf.optional(*names)
    if dataset and dataset.shape != shape:
        raise dataset.misshapen(shape)
    if dataset and (dataset.dtype.kind == "f") != (len(shape) == 2):
        raise BadInput(f"array {dataset.name} is {dataset.dtype}; download it unconverted")
    return dataset.read() if dataset else None


def summarise_profiles(source: Source, count: int) -> dict[str, tuple[Array, Array]]:
    """Give each of PROFILE_FIELDS that the file's arrays allow, as values and their validity."""
    bins, halves = (count, len(BIN_KM)), (count, len(BIN_KM), 2)
    extinction = _profile(source, bins, "Extinction_Coefficient_532")
    assert extinction is not None
    is_retrieved = np.isfinite(extinction) & (extinction > FILL_BELOW)
    depth = np.where(is_retrieved, extinction, 0) * BIN_KM  # clear air is stored as fill
    has_aerosol, everywhere = is_retrieved.any(axis=1), np.ones(count, bool)
    summary: dict[str, tuple[Any, Any]] = {
        "aod_532": (depth.sum(axis=1), has_aerosol),
        "n_aerosol_bins": (is_retrieved.sum(axis=1), everywhere),
    }
    is_aerosol = np.repeat(is_retrieved[..., None], 2, axis=2)

    if (words := _profile(source, halves, "Atmospheric_Volume_Description")) is not None:
        feature = _FEATURE.of(words)
        is_aerosol = (feature == _TROPOSPHERIC) | (feature == _STRATOSPHERIC)
        unseen = ((feature == _INVALID) | (feature == _NO_SIGNAL)).any(axis=2).sum(axis=1)
        # No extinction anywhere is a depth of zero only if the lidar saw the whole column clear.
        is_clear = (unseen == 0) & ~is_aerosol.any(axis=(1, 2))
        summary["aod_532"] = depth.sum(axis=1), has_aerosol | is_clear
        summary["n_cloud_bins"] = (feature == _CLOUD).any(axis=2).sum(axis=1), everywhere
        summary["n_unseen_bins"] = unseen, everywhere
        summary["aerosol_subtype_code"] = _dominant_subtype(words, depth, is_retrieved)

    if (scores := _profile(source, halves, "CAD_Score")) is not None:
        is_scored = is_aerosol & (scores != _CAD_FILL)
        any_scored = is_scored.any(axis=(1, 2))
        summary["cad_score_min"] = scores.min((1, 2), where=is_scored, initial=127), any_scored
        summary["cad_score_max"] = scores.max((1, 2), where=is_scored, initial=-127), any_scored

    if (qc := _profile(source, halves, "Extinction_QC_Flag_532", "ExtinctionQC_532")) is not None:
        bits = np.bitwise_or.reduce(np.where(is_aerosol, qc, 0).reshape(count, -1), axis=1)
        is_bad = (is_aerosol & ~np.isin(qc, _SOUND_QC)).any(axis=2)
        # Aerosol that was found and has no extinction is missing from the sum, whatever its flag.
        is_bad |= is_aerosol.any(axis=2) & ~is_retrieved
        summary["extinction_qc_bits"] = bits, everywhere
        summary["n_bad_qc_bins"] = is_bad.sum(axis=1), everywhere

    if (spread := _profile(source, bins, "Extinction_Coefficient_Uncertainty_532")) is not None:
        is_known = is_retrieved & np.isfinite(spread) & (spread > FILL_BELOW)
        largest = spread.max(axis=1, where=is_known, initial=0)
        summary["max_extinction_uncertainty"] = largest, is_known.any(axis=1)
    return summary


def _dominant_subtype(words: Array, depth: Array, is_retrieved: Array) -> tuple[Array, Array]:
    """Give each column's tropospheric subtype with the most optical depth, and where it has one."""
    is_tropospheric = (_FEATURE.of(words) == _TROPOSPHERIC) & is_retrieved[..., None]
    column, height, _ = np.nonzero(is_tropospheric)
    share = depth[column, height] / is_tropospheric.sum(axis=2)[column, height]
    bucket = column * 8 + _SUBTYPE.of(words[is_tropospheric]).astype(np.int64)
    totals = np.bincount(bucket, share, len(words) * 8).astype(np.float64)
    totals[np.bincount(bucket, minlength=len(totals)) == 0] = -np.inf
    return totals.reshape(-1, 8).argmax(axis=1), is_tropospheric.any(axis=(1, 2))
