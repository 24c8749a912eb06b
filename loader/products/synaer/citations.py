"""What to cite for SYNAER."""

from ..product import Citation

CITATIONS = (
    Citation(
        "Holzer-Popp, T., et al. (2008). Improvements of synergetic aerosol retrieval for ENVISAT. "
        "Atmospheric Chemistry and Physics 8, 7651-7672.",
        "https://doi.org/10.5194/acp-8-7651-2008",
    ),
)
