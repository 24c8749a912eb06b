-- Times are binned too, so that a site's years of observations never meet all of its overpasses.
create macro _time_bin(moment, minutes) as epoch_us(moment) // (greatest(minutes::double, 1) * 120e6)::bigint;

-- argument window_minutes: greatest difference in time, either way
create macro _window(minutes) as to_microseconds((minutes::double * 60e6)::bigint);

create macro _time_bins_around(moment, minutes) as
range(_time_bin(moment - _window(minutes), minutes), _time_bin(moment + _window(minutes), minutes) + 1);

create macro _has_usable_time(observed_at, is_time_doubtful, include_suspect_times) as
observed_at is not null and (include_suspect_times::boolean or not coalesce(is_time_doubtful, false));

-- A longer gap than this between a place's pixels starts another overpass or scan. Each product declares
-- its own. A user's own product is taken for one in a polar orbit.
create macro _overpass_gap(product) as _window(case $overpass_gaps else 20 end);

create macro _mean_time(moment, weight) as make_timestamp((sum(epoch_us(moment)::hugeint * weight) // sum(weight))::bigint);

-- Rows with a place, product, platform and observed_at, each with the number of its `overpass` or scan there.
create macro _numbered_overpasses(scans) as table
    with _gaps as (
        select *, observed_at - lag(observed_at) over in_order > _overpass_gap(product) as starts_overpass
        from query_table(scans)
        window in_order as (partition by place, product, platform order by observed_at)
    )

    select * exclude (starts_overpass), count(*) filter (where starts_overpass) over in_order as overpass
    from _gaps
    window in_order as (partition by place, product, platform order by observed_at);
