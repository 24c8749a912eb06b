"""What to cite for CALIOP."""

from ..product import Citation

CITATIONS = (
    *(
        Citation(
            f"NASA/LARC/SD/ASDC. CALIPSO Lidar Level 2 Aerosol Profile, {version}. "
            "NASA Langley Atmospheric Science Data Center DAAC.",
            f"https://doi.org/10.5067/CALIOP/CALIPSO/CAL_LID_L2_05kmAPro-Standard-{version}",
            collection=version,
        )
        for version in ("V4-21", "V4-51", "V5-00")
    ),
    Citation(
        "Acknowledge the Atmospheric Science Data Center at NASA Langley, which gives the DOI of each version.",
        "https://asdc.larc.nasa.gov",
    ),
)
