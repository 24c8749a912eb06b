-- needs: macros/sun

-- Some layers hold pixels of two passes, an orbit apart, under one stamp. The loader marks those whose solar
-- zenith contradicts the stamp, and this finds when the sun did stand there. Times are minutes from the stamp.

-- Of the ten minutes either side of `middle`, when the sun is nearest to this zenith. It has each zenith twice a day.
create macro _nearest_time(sun, zenith, middle) as
least(
    greatest(
        sun.noon + sign(middle - sun.noon) * 4 * degrees(acos(least(greatest((cos(radians(zenith)) - sun.level) / sun.swing, -1), 1))),
        middle - 10
    ),
    middle + 10
);

-- 0.3 degree is for the 5 km cell and for rounding, as in the loader.
create macro _has_zenith(sun, zenith, minutes) as
abs(degrees(acos(least(sun.level + sun.swing * cos(radians((minutes - sun.noon) / 4)), 1))) - zenith) <= 0.3;

-- The rows of `stamped`, with `true_time` where just one of the two neighbouring passes fits. A stamp opens
-- a granule of five minutes, and an orbit takes 98.9.
create macro _with_true_times(stamped) as table
    with _dated as (
        select
            *, _days_since_2000(observed_at) as days,
            case when is_time_suspect then _course_of_the_sun(days, _along_ecliptic(days), lat, lon) end as sun
        from query_table(stamped)
    ),

    _passes as (
        select
            *,
            case when is_time_suspect then _nearest_time(sun, solar_zenith, 2.5 - 98.9) end as earlier,
            case when is_time_suspect then _nearest_time(sun, solar_zenith, 2.5 + 98.9) end as later
        from _dated
    )

    select
        *,
        observed_at + to_seconds(round(60 * case
            when not is_time_suspect then null
            when not _has_zenith(sun, solar_zenith, later) then case when _has_zenith(sun, solar_zenith, earlier) then earlier end
            when not _has_zenith(sun, solar_zenith, earlier) then later
        end)::bigint) as true_time
    from _passes;
