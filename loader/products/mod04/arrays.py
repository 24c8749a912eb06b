"""Which of a swath's arrays each column is copied from."""

import pyarrow as pa

from .. import columns as build
from ..physical import (
    ANGLE,
    ANYTHING,
    AZIMUTH,
    EXPONENT,
    FRACTION,
    NOT_NEGATIVE,
    OPTICAL_DEPTH,
    Measure,
)
from ..quantities import Quantity

DARK_TARGET = "Image_Optical_Depth_Land_And_Ocean"
FILTERED_DARK_TARGET = "Optical_Depth_Land_And_Ocean"
DEEP_BLUE = "Deep_Blue_Aerosol_Optical_Depth_550_Land"
COMBINED = "AOD_550_Dark_Target_Deep_Blue_Combined"


def _thousandths(names: tuple[str, ...], measure: Measure, plane: int | None = None) -> Quantity:
    return Quantity(names, measure, build.THOUSANDTHS, plane)


def _code(name: str) -> Quantity:
    return Quantity((name,), ANYTHING, pa.int16())


def _angle(name: str, measure: Measure = ANGLE) -> Quantity:
    return Quantity((name,), measure, build.HUNDREDTHS)


QUANTITIES = {
    "aod_550_dt": Quantity((DARK_TARGET, FILTERED_DARK_TARGET), OPTICAL_DEPTH),
    "aod_550_db": Quantity((DEEP_BLUE,), OPTICAL_DEPTH),
    "aod_550_combined": Quantity((COMBINED,), OPTICAL_DEPTH),
    "combined_algorithm_code": _code(f"{COMBINED}_Algorithm_Flag"),
    "db_algorithm_code": _code("Deep_Blue_Algorithm_Flag_Land"),
    "land_pixel_count": Quantity(("Number_Pixels_Used_Land",), NOT_NEGATIVE, pa.int16(), plane=0),
    "ocean_pixel_count": Quantity(("Number_Pixels_Used_Ocean",), NOT_NEGATIVE, pa.int16(), plane=3),
    "db_pixel_count": Quantity(
        ("Deep_Blue_Number_Pixels_Used_550_Land", "Deep_Blue_Number_Pixels_Used_Land"),
        NOT_NEGATIVE,
        pa.int16(),
        plane=1,
    ),
    "db_spread": _thousandths((f"{DEEP_BLUE}_STD",), OPTICAL_DEPTH),
    "db_uncertainty": _thousandths((f"{DEEP_BLUE}_Estimated_Uncertainty",), OPTICAL_DEPTH),
    "land_fit_error": _thousandths(("Fitting_Error_Land",), NOT_NEGATIVE),
    "ocean_fit_error": _thousandths(("Least_Squares_Error_Ocean",), NOT_NEGATIVE, plane=1),
    "land_cloud_fraction": _thousandths(
        ("Aerosol_Cloud_Fraction_Land", "Cloud_Fraction_Land"), FRACTION
    ),
    "ocean_cloud_fraction": _thousandths(
        ("Aerosol_Cloud_Fraction_Ocean", "Cloud_Fraction_Ocean"), FRACTION
    ),
    "cloud_distance_pixels": Quantity(("Average_Cloud_Pixel_Distance_Land_Ocean",), NOT_NEGATIVE),
    "db_angstrom_exponent": _thousandths(("Deep_Blue_Angstrom_Exponent_Land",), EXPONENT),
    "land_angstrom_exponent": _thousandths(("Angstrom_Exponent_Land",), EXPONENT),
    "ocean_angstrom_550_860": _thousandths(("Angstrom_Exponent_1_Ocean",), EXPONENT, plane=1),
    "ocean_angstrom_860_2130": _thousandths(("Angstrom_Exponent_2_Ocean",), EXPONENT, plane=1),
    "solar_zenith": _angle("Solar_Zenith"),
    "solar_azimuth": _angle("Solar_Azimuth", AZIMUTH),
    "view_zenith": _angle("Sensor_Zenith"),
    "view_azimuth": _angle("Sensor_Azimuth", AZIMUTH),
    "scattering_angle": _angle("Scattering_Angle"),
    "glint_angle": _angle("Glint_Angle"),
    "bow_tie_code": _code("BowTie_Flag"),
}
