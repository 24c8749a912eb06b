"""A map for each period in turn, as a GIF."""

import io
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from ..errors import UsageError
from .style import Picture

_MOST_FRAMES = 500  # all are held until the file is written, at under a megabyte each
_MILLISECONDS = 400


def check_length(n_frames: int) -> None:
    if n_frames > _MOST_FRAMES:
        raise UsageError(
            f"{n_frames:,} frames are too many for an animation, which holds {_MOST_FRAMES}; "
            "narrow the dates, or choose a longer period"
        )


def _images(figure: Picture) -> Iterator[Image.Image]:
    figure.set_dpi(110)  # first, since the width of text depends on it
    edges, palette = figure.get_tightbbox().padded(0.1), None
    for show in figure.frames:
        show()
        figure.savefig(drawn := io.BytesIO(), format="tiff", dpi=figure.dpi, bbox_inches=edges)
        image = Image.open(drawn).convert("RGB")
        # One palette, or the colours of the scale would flicker.
        palette = palette or image.quantize(method=Image.Quantize.MAXCOVERAGE)
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


def save(figure: Picture, path: Path, comment: str) -> None:
    first, *others = _images(figure)
    first.save(
        path,
        "GIF",
        save_all=True,
        append_images=others,
        duration=_MILLISECONDS,
        loop=0,
        comment=comment,
    )
