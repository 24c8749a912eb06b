"""The flag DQF, whose codes have changed over the years."""

from typing import TYPE_CHECKING

import numpy as np

from ...errors import BadInput
from ...formats.arrays import Array

if TYPE_CHECKING:
    from ...formats.netcdf.file import Variable

HIGH, MEDIUM, LOW, NO_RETRIEVAL, FILL = 0, 1, 2, 3, 255
# Today's code for the first of these words that a meaning has. Early files tell only good from bad.
_WORDS = {
    **dict.fromkeys(("no", "not", "invalid"), NO_RETRIEVAL),
    **dict.fromkeys(("low", "bad", "degraded"), LOW),
    "medium": MEDIUM,
    **dict.fromkeys(("high", "good"), HIGH),
}


def todays_codes(flag: "Variable") -> Array:
    """Give a table from each stored byte to today's code. Any that the file does not explain is fill."""
    if flag.dtype.kind not in "iu" or flag.dtype.itemsize != 1 or not flag.meanings:
        raise BadInput(
            "its DQF is not bytes with flag_values and flag_meanings; download it unconverted"
        )
    table = np.full(256, FILL, np.uint8)
    for stored, meaning in flag.meanings.items():
        words = meaning.lower().split("_")
        code = next((code for word, code in _WORDS.items() if word in words), None)
        if code is None:
            raise BadInput(
                f"its DQF has the meaning {meaning[:60]!r}, expected high, medium or low "
                "quality, or no retrieval; please report this"
            )
        table[stored % 256] = code
    return table
