"""The pictures that are not maps. Each takes its query's rows and parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from pandas import DataFrame

from ..products import PIXEL_LABELS
from . import style
from .style import QAC_NAMES

_MIN_PIXELS_IN_BIN = 5
_LEVELS = ((1, "all", 8), (2, "recommended", 6), (3, "best", 3.5))  # with a shade and a size
_ALGORITHMS = {
    "combined": "combined (filtered by NASA)",
    "dark_target": "Dark Target",
    "deep_blue": "Deep Blue",
}
_ENVELOPE_NAMES = {
    "dark_target_land_10km": "Dark Target, land",
    "dark_target_land_3km": "Dark Target, land",
    "dark_target_ocean": "Dark Target, ocean",
    "dark_target_ocean_c5": "Dark Target 5.1, ocean",
    "deep_blue": "Deep Blue",
    **PIXEL_LABELS,
}


def _by_retrieval(rows: DataFrame) -> list[tuple[str, DataFrame]]:
    """Give the rows of each product and algorithm, with a title."""
    return [
        (", ".join(filter(None, [PIXEL_LABELS[product], _ALGORITHMS.get(algorithm)])), own)
        for (product, algorithm), own in rows.groupby(["product", "algorithm"], dropna=False)
    ]


def _stretches(years: dict[int, set[str]]) -> list[list[int]]:
    """Give the runs of months that a line may join: neighbours with mostly the same years."""
    runs: list[list[int]] = []
    for month, own in sorted(years.items()):
        before = years.get(month - 1, set())
        if 2 * len(own & before) <= len(own | before):
            runs.append([])
        runs[-1].append(month)
    return runs


def seasons(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw the monthly mean AOD at each quality level."""
    retrievals = _by_retrieval(rows)
    figure, panels = style.panels(len(retrievals), (4.2, 2.9), sharey=True)
    for index, (name, own) in enumerate(retrievals):
        axes, months = panels[index], own.set_index("month")
        years = {month: set(text.split()) for month, text in months["years"].items()}
        # NaN lifts the pen.
        order = [month for run in _stretches(years) for month in (*run, np.nan)]
        is_filtered = own["algorithm"].eq("combined").all()  # so that "all" would mislead
        sizes = []
        for rank, level, size in _LEVELS[1:] if is_filtered else _LEVELS:
            look = {"color": style.shade(rank), "marker": style.MARKERS[rank], "markersize": size}
            values = months[f"aod_{level}"].reindex(order)
            axes.plot(order, values, label=level, linewidth=size / 4, **look)
            sizes.append(f"{style.count(own[f'n_{level}'].sum())} {level}")
        every = sorted(set.union(*years.values()))
        span = (
            ", ".join(every)
            if len(every) < 4
            else f"{len(every)} years from {every[0]} to {every[-1]}"
        )
        style.title(axes, index, f"{name}\n{span}\npixels: {', '.join(sizes)}")
        axes.set_xticks(range(1, 13), list("JFMAMJJASOND"))
        axes.set(xlim=(0.5, 12.5), xlabel="Month", ylabel=style.aod_label(parameters["variable"]))
        axes.yaxis.label.set_visible(axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        axes.grid(axis="y", color="0.9")
    means = rows[["aod_all", "aod_recommended", "aod_best"]]
    panels[0].set_ylim(min(0, 1.1 * means.min(axis=None)), max(0.01, 1.1 * means.max(axis=None)))
    figure.suptitle("Monthly mean AOD at each quality level; lines join months of the same years")
    style.shared_legend(figure)
    return figure


def quality(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw the share of each confidence score by solar zenith angle."""
    retrievals = _by_retrieval(rows)
    figure, panels = style.panels(len(retrievals), (4.2, 3.2), sharey=True)
    width = parameters["bin_degrees"]
    for index, (name, own) in enumerate(retrievals):
        axes = panels[index]
        shares = 100 * own.pivot(index="solar_zenith_from", columns="qac", values="share").fillna(0)
        centres, bottom = shares.index + width / 2, np.zeros(len(shares))
        for qac in sorted(set(shares.columns) & QAC_NAMES.keys(), reverse=True):
            look = {"color": style.shade(qac), "label": QAC_NAMES[qac]}
            axes.bar(centres, shares[qac], 0.92 * width, bottom, **look)
            bottom = bottom + shares[qac].to_numpy()
        sizes = own.groupby("solar_zenith_from")["n_pixels"].sum()
        for centre, size in zip(centres, sizes, strict=True) if width >= 3 else ():
            turn = 90 if width < 10 else 0
            axes.text(
                centre, 101, style.count(size), ha="center", va="bottom", size=7, rotation=turn
            )
        style.title(axes, index, f"{name}\nn = {sizes.sum():,} (per bin above)")
        axes.set(xlim=(0, 90), ylim=(0, 114), yticks=range(0, 101, 20), xlabel=style.ZENITH_LABEL)
        axes.spines["left"].set_bounds(0, 100)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("Share of retrievals (%)")
    figure.suptitle("Confidence (QAC) by solar zenith angle")
    style.shared_legend(figure, min(4, 2 * len(panels)))
    return figure


def angles(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw the share of each viewing zenith bin by month, with the years pooled."""
    retrievals = _by_retrieval(rows.assign(product="mod04_10km"))
    figure, panels = style.panels(len(retrievals), (4.2, 3.2), sharey=True)
    width, starts = parameters["bin_degrees"], np.unique(rows["view_zenith_from"])
    edges = np.arange(starts[0], starts[-1] + 1.5 * width, width)
    colours = ScalarMappable(BoundaryNorm(edges, 256, clip=True), "viridis")
    for index, (name, own) in enumerate(retrievals):
        axes = panels[index]
        counts = own.pivot_table("n_pixels", "month", "view_zenith_from", "sum", fill_value=0)
        sizes, bottom = counts.sum(axis=1), np.zeros(len(counts))
        for start, count in counts.items():
            shares = (100 * count / sizes).to_numpy()
            axes.bar(counts.index, shares, 0.9, bottom, color=colours.to_rgba(start + width / 2))
            bottom = bottom + shares
        for month, size in sizes.items():
            axes.text(month, 101, style.count(size), ha="center", va="bottom", size=6.5)
        years = "-".join(map(str, dict.fromkeys(own["year"].agg(["min", "max"]))))
        style.title(axes, index, f"{name}\n{years}, n = {sizes.sum():,} (per month above)")
        axes.set_xticks(range(1, 13), list("JFMAMJJASOND"))
        axes.set(xlim=(0.4, 12.6), ylim=(0, 108), yticks=range(0, 101, 20), xlabel="Month")
        axes.spines["left"].set_bounds(0, 100)
    panels[0].set_ylabel("Share of retrievals (%)")
    figure.colorbar(colours, ax=panels, label="Viewing zenith angle (°)", aspect=25)
    figure.suptitle("Viewing zenith angles of the retrievals, by month")
    return figure


def validation(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw satellite AOD against AERONET's, with the expected error."""
    figure, panels = style.panels(rows["product"].nunique(), (3.7, 3.6))
    both = rows[["satellite_aod", "aeronet_aod"]]
    limits = (min(0, 1.2 * both.min(axis=None)), max(0.1, 1.08 * both.max(axis=None)))
    ground = np.array([0, limits[1]])
    for index, (product, own) in enumerate(rows.groupby("product")):
        axes, stats = panels[index], own.iloc[0]
        axes.plot(limits, limits, color="0.2", linewidth=0.8, label="1:1")
        for rank, (envelope, points) in zip((3, 1, 2, 0), own.groupby("envelope"), strict=False):
            first, colour = points.iloc[0], style.shade(rank)
            spread = first["envelope_slope"] * ground
            for edge in (-first["lower_offset"] - spread, first["upper_offset"] + spread):
                axes.plot(ground, ground + edge, "--", color=colour, linewidth=0.8)
            look = {"color": colour, "marker": style.MARKERS[rank], "linewidths": 0, "alpha": 0.75}
            label = _ENVELOPE_NAMES.get(envelope, envelope)
            axes.scatter(points["aeronet_aod"], points["satellite_aod"], 14, label=label, **look)
        lines = [
            f"N = {stats['n']:,.0f} at {own['site'].nunique()} sites",
            f"bias = {stats['bias']:+.3f}, RMSE = {stats['rmse']:.3f}",
            *([f"R = {stats['r']:.2f}, slope = {stats['slope']:.2f}"] if stats["n"] > 2 else []),
            "no expected error is known"
            if own["lower_offset"].isna().all()
            else f"{stats['share_within_envelope']:.0%} within envelope (dashed)",
        ]
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        axes.text(
            0.03, 0.98, "\n".join(lines), transform=axes.transAxes, va="top", size=8, bbox=box
        )
        style.title(axes, index, PIXEL_LABELS[product])
        axes.set(xlim=limits, ylim=limits, aspect="equal")
        axes.set(
            xlabel=f"AERONET {style.AOD_LABEL}",
            ylabel=f"Satellite {style.aod_label(parameters['variable'])}",
        )
        axes.legend(loc="lower right", fontsize=7.5, handletextpad=0.3)
    figure.suptitle(
        f"Satellite against AERONET: {parameters['radius_km']:g} km, "
        f"±{parameters['window_minutes']:g} min, {parameters['quality']} quality"
    )
    return figure


def cycle(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw the AOD by local solar hour, both as it was sampled and from paired hours."""
    figure, panels = style.panels(rows["product"].nunique(), (5.2, 3.2), sharex=True)
    for index, (product, own) in enumerate(rows.groupby("product")):
        axes, middles = panels[index], own["hour"].to_numpy() + 0.5
        axes.plot(
            middles,
            own["aod_mean"],
            "o",
            color="0.55",
            fillstyle="none",
            label="mean of the pixels seen",
        )
        starts = np.flatnonzero(own["n_pairs"] == 0)  # NaN lifts the pen
        line = (
            np.insert(each, starts, np.nan)
            for each in (middles, own["aod_paired"].to_numpy(float, na_value=np.nan))
        )
        axes.plot(*line, ".-", color=style.shade(2), label="following the same places and days")
        for middle, n_pixels, n_days in zip(middles, own["n_pixels"], own["n_days"], strict=True):
            label = f"{style.count(n_pixels)}\n{n_days}"
            axes.text(
                middle,
                0.99,
                label,
                transform=axes.get_xaxis_transform(),
                ha="center",
                va="top",
                size=6.5,
            )
        both = own[["aod_mean", "aod_paired"]]
        axes.set_ylim(min(0, 1.1 * both.min(axis=None)), max(0.01, 1.25 * both.max(axis=None)))
        axes.set(xlabel="Local solar time (h)", ylabel=style.aod_label(parameters["variable"]))
        axes.set_xticks(range(rows["hour"].min(), rows["hour"].max() + 2))
        axes.grid(axis="y", color="0.9")
        caution = "\nOver land, part of this is a bias of the retrieval" * product.startswith(
            "goes"
        )
        style.title(
            axes, index, f"{PIXEL_LABELS.get(product, product)}; pixels and days above{caution}"
        )
    figure.suptitle(f"AOD through the day, {parameters['quality']} quality")
    style.shared_legend(figure)
    return figure


def bias(rows: DataFrame, parameters: Mapping[str, Any]) -> Figure:
    """Draw the difference between MODIS and CALIOP by solar zenith angle."""
    subsets = [
        (algorithm, surface, own[(own["surface"] == surface) & (own["qac"] < 4)])
        for algorithm, own in rows.groupby("algorithm")
        for surface in ("all", "land", "ocean")
    ]
    figure, panels = style.panels(len(subsets), (3.7, 3.7), columns=3, sharey=True)
    for index, (axes, (algorithm, surface, subset)) in enumerate(zip(panels, subsets, strict=True)):
        axes.axhline(0, color="0.6", linewidth=0.8)
        for qac, own in subset.groupby("qac"):
            fit, colour = own.iloc[0], style.shade(qac)
            label = f"QAC {qac}: {own['n_pixels'].sum():,} pixels"
            if len(own) > 1:  # within one bin, a slope is noise
                seen = own["solar_zenith_mean"].agg(["min", "max"]).to_numpy()
                for span, dashes in ((np.array([0, 90]), ":"), (seen, "-")):
                    line = fit["intercept_percent"] + fit["slope_percent_per_degree"] * span
                    axes.plot(span, line, dashes, color=colour, linewidth=1.1)
                label += f", {fit['change_0_to_90_percent']:+z.0f} points over 90°"
            sturdy = own[own["n_pixels"] >= min(_MIN_PIXELS_IN_BIN, own["n_pixels"].max())]
            axes.errorbar(
                sturdy["solar_zenith_mean"],
                sturdy["difference_percent"],
                sturdy["standard_error"].fillna(0),
                fmt=style.MARKERS[qac],
                color=colour,
                markersize=4,
                label=label,
            )
        where = "all surfaces" if surface == "all" else surface
        style.title(axes, index, f"{_ALGORITHMS[algorithm]}, {where}")
        axes.set(xlim=(0, 90), xticks=range(0, 91, 15), xlabel=style.ZENITH_LABEL)
        if axes.containers:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), fontsize=8)
        else:
            axes.text(0.5, 0.9, "no matches", transform=axes.transAxes, ha="center", color="0.4")
    for axes in panels[::3]:
        axes.set_ylabel("(MODIS \N{MINUS SIGN} CALIOP) / their mean (%)")
    figure.suptitle(
        f"MODIS against CALIOP within {parameters['radius_km']:g} km and "
        f"±{parameters['window_minutes']:g} min: bin means ± standard error, and linear fits"
    )
    return figure
