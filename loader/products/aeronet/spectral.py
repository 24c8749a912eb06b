"""AOD at 550 nm from a sun photometer's channels."""

from itertools import combinations

import numpy as np

from ...formats.arrays import Array

FIT_CHANNELS = (440, 500, 675, 870)
# The codes of `aod_550_method` in sql/products/aeronet/flags.sql.
NONE, QUADRATIC, QUADRATIC_OF_THREE, INTERPOLATED, EXTRAPOLATED = range(5)


def aod_at_550(channels: dict[int, Array], angstrom: Array) -> tuple[Array, Array]:
    """Estimate the AOD at 550 nm, NaN where there is none, and give the method used."""
    logs = {nm: np.log(np.where(aod > 0, aod, np.nan)) for nm, aod in channels.items()}
    result, method = np.full(len(angstrom), np.nan), np.full(len(angstrom), NONE, np.int8)

    def offer(estimate: Array, code: int) -> None:
        is_first = np.isnan(result) & np.isfinite(estimate)
        result[is_first], method[is_first] = estimate[is_first], code

    def fit(wavelengths: tuple[int, ...], degree: int, code: int) -> None:
        if all(nm in logs for nm in wavelengths):
            # Centred on 550 nm, the fit's constant term is the answer: a fixed sum of channels.
            design = np.vander(np.log(np.array(wavelengths) / 550), degree + 1)
            weights = np.linalg.pinv(design)[-1]
            offer(np.column_stack([logs[nm] for nm in wavelengths]) @ weights, code)

    fit(FIT_CHANNELS, 2, QUADRATIC)
    for three in combinations(FIT_CHANNELS, 3):
        fit(three, 2, QUADRATIC_OF_THREE)
    usable = [nm for nm, log in logs.items() if 380 <= nm <= 1020 and not np.isnan(log).all()]
    pairs = [(low, high) for low in usable for high in usable if low < 550 < high]
    for pair in sorted(pairs, key=lambda pair: pair[1] / pair[0]):
        fit(pair, 1, INTERPOLATED)
    for nm in sorted((nm for nm in usable if 440 <= nm <= 675), key=lambda nm: abs(nm - 550)):
        offer(logs[nm] - angstrom * np.log(550 / nm), EXTRAPOLATED)
    return np.exp(result), method
