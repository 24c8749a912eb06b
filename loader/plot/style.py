"""The look and the words that all pictures share."""

import io
from collections.abc import Callable, Sequence
from string import ascii_lowercase
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..products import VARIABLES

STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.titlesize": 11,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "text.parse_math": False,
}
AOD_LABEL = "AOD at 550 nm (unitless)"
ZENITH_LABEL = "Solar zenith angle (°)"
QAC_NAMES = {0: "QAC 0 (bad)", 1: "QAC 1 (marginal)", 2: "QAC 2 (good)", 3: "QAC 3 (very good)"}
MARKERS = ("v", "s", "^", "o")  # so that lines differ in greyscale too


class Picture(Figure):
    """A figure that shows itself in Jupyter."""

    frames: Sequence[Callable[[], None]] = ()  # of an animation; each draws itself over the last

    def _repr_png_(self) -> bytes:
        """Render it as PNG. Jupyter shows a plain Figure only once pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110, bbox_inches="tight")
        return image.getvalue()


def aod_label(variable: str) -> str:
    declared = VARIABLES[variable]
    return f"{declared.algorithm} {AOD_LABEL.replace('550', str(declared.wavelength_nm))}".strip()


def span(first: Any, last: Any) -> str:
    return f"{first:%Y-%m-%d}" + ("" if first == last else f" to {last:%Y-%m-%d}")


def shade(rank: int) -> Any:
    """Give one of four steps of viridis, darker for higher quality."""
    return colormaps["viridis"]((0.92, 0.62, 0.36, 0.05)[rank])


def count(number: float) -> str:
    for limit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if number >= limit * 0.9995:
            return f"{number / limit:.3g}{suffix}"
    return f"{number:.0f}"


def panels(
    number: int, size: tuple[float, float], columns: int | None = None, **sharing: Any
) -> tuple[Picture, list[Axes]]:
    columns = min(number, columns or (3 if number == 3 or number > 4 else 2))
    rows = -(-number // columns)
    figure = Picture((max(size[0] * columns, 5), size[1] * rows + 0.6), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[number:]:
        spare.remove()
    return figure, axes[:number]


def title(axes: Axes, index: int, text: str) -> None:
    axes.set_title(f"({ascii_lowercase[index]}) {text}")


def footnote(figure: Figure, text: str) -> None:
    """Write a note below everything else, wherever the layout has put that."""
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    figure.set_layout_engine("none")
    for legend in figure.legends:  # or cropping would slide it down onto the note
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    position = (drawn.x1 / width, (drawn.y0 - 0.08) / height)
    figure.text(*position, text, ha="right", va="top", size=7, color="0.35")


def shared_legend(figure: Figure, columns: int = 4) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)
