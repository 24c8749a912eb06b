"""Checking MOD04's columns against plain pyhdf."""

import numpy as np
from pyhdf.SD import SD


def assert_columns_equal_pyhdfs(connection, path):
    sd, ours = SD(str(path)), connection.sql(f"from mod04 where granule_id = '{path.stem}'").df()
    cells = ours.row_index.to_numpy(), ours.col_index.to_numpy()
    for column, name, plane, divisor in [
        ("aod_550_dt", "Image_Optical_Depth_Land_And_Ocean", None, 1000),
        ("land_pixel_count", "Number_Pixels_Used_Land", 0, 1),
        ("ocean_pixel_count", "Number_Pixels_Used_Ocean", 3, 1),
        ("db_spread", "Deep_Blue_Aerosol_Optical_Depth_550_Land_STD", None, 1000),
        ("land_fit_error", "Fitting_Error_Land", None, 1000),
        ("ocean_fit_error", "Least_Squares_Error_Ocean", 1, 1000),
        ("ocean_cloud_fraction", "Aerosol_Cloud_Fraction_Ocean", None, 1000),
        ("cloud_distance_pixels", "Average_Cloud_Pixel_Distance_Land_Ocean", None, 1),
        ("ocean_angstrom_860_2130", "Angstrom_Exponent_2_Ocean", None, 1000),
        ("view_zenith", "Sensor_Zenith", None, 100),
        ("view_azimuth", "Sensor_Azimuth", None, 100),
        ("solar_azimuth", "Solar_Azimuth", None, 100),
        ("glint_angle", "Glint_Angle", None, 100),
    ]:
        stored = (sd.select(name).get() if plane is None else sd.select(name).get()[plane])[cells]
        low, high = sd.select(name).getrange()
        wanted = np.where(
            (stored >= low) & (stored <= high) & (stored != -9999), stored / divisor, np.nan
        )
        np.testing.assert_array_equal(ours[column].to_numpy(float, na_value=np.nan), wanted, column)
    land, ocean = (
        sd.select(f"Quality_Assurance_{n}").get()[cells][:, 1].view("u1") for n in ("Land", "Ocean")
    )
    is_water = (ours.surface == "water").to_numpy()
    assert ours.land_condition_code[~is_water].tolist() == (land[~is_water] % 16).tolist()
    assert ours.ocean_condition_code[is_water].tolist() == (ocean[is_water] // 16).tolist()
    assert ours.land_condition_code[is_water].isna().all()
