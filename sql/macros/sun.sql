-- The sun's place is by the Astronomical Almanac's low-precision formulas, as in loader/products/solar.py.
-- Their `days` count from noon on 1 January 2000.
create macro _days_since_2000(moment) as epoch_us(moment) / 86400e6 - 10957.5;

create macro _along_ecliptic(days) as
radians(280.460 + 0.9856474 * days + 1.915 * sin(radians(357.528 + 0.9856003 * days)) + 0.020 * sin(radians(715.056 + 1.9712006 * days)));

create macro _solar_zenith(days, along_ecliptic, lat, lon) as
degrees(acos(least(
    0.39776 * sin(along_ecliptic) * sin(radians(lat)) + cos(radians(lat)) * (
        cos(along_ecliptic) * cos(radians(280.46061837 + 360.98564736629 * days + lon))
        + 0.91749 * sin(along_ecliptic) * sin(radians(280.46061837 + 360.98564736629 * days + lon))
    ),
    1
)));
