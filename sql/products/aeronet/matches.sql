-- needs: macros/arithmetic macros/pixels macros/time_windows places/near_points products/mod04/expected_error

-- Pixels near a site, totalled by scan time. This is the only step that sees every pixel. `lost_at` is for losses.sql.
create macro _site_scans(pixels, sites, km, box_pixels, source) as table
    select
        pixel.place, pixel.product, pixel.platform, pixel.observed_at, pixel.collection, pixel.surface, pixel.is_deep_blue,
        pixel.lost_at,
        count(*) as n,
        sum(pixel.aod) as total,
        sum(pixel.aod * pixel.aod) as squares,
        sum(pixel.solar_zenith) as solar_total, count(pixel.solar_zenith) as solar_n,
        sum(pixel.view_zenith) as view_total, count(pixel.view_zenith) as view_n,
        min(pixel.km_away) as nearest_km
    from _near_points(pixels, sites, km, box_pixels, source) as pixel
    group by all;

-- The scans near `places`, numbered by overpass.
create macro _numbered_scans(pixels, places, km, box_pixels, source) as table
    with _gaps as (
        select *, s.observed_at - lag(s.observed_at) over in_order > _overpass_gap(s.product) as starts_overpass
        from _site_scans(pixels, places, km, box_pixels, source) as s
        inner join query_table(places) using (place)
        window in_order as (partition by site, s.product, s.platform order by s.observed_at)
    )

    select *, count(*) filter (where starts_overpass) over in_order as overpass
    from _gaps as g
    window in_order as (partition by site, g.product, g.platform order by g.observed_at);

-- Each of `overpasses` with each of its site's observations in `ground` that is within so many minutes.
create macro _in_window(overpasses, ground, minutes) as table
    select o.* exclude (time_bin), g as observation
    from (select *, unnest(_time_bins_around(observed_at, minutes)) as time_bin from query_table(overpasses)) as o
    inner join query_table(ground) as g
        on g.site = o.site and g.lat = o.lat and g.lon = o.lon and _time_bin(g.observed_at, minutes) = o.time_bin
    where abs(epoch_us(g.observed_at) - epoch_us(o.observed_at)) <= minutes::double * 60e6;

-- The observations on and around these dates. `lost_at` is the first step of losses.sql that removes each, or 10.
create macro _observations(start_date, end_date, min_level) as table
    select
        site, lat, lon, observed_at, date, month, level, aod_550,
        case when averaging != 'all_points' then 1 when level < min_level::double then 2 when aod_550 is null then 3 else 10 end as lost_at
    from _files('aeronet', start_date::date - 2, end_date::date + 2)
    where _between_dates(date, start_date::date - 2, end_date::date + 2);

create macro _check_matching(radius_km, window_minutes, min_pixels, min_observations, min_level, variable) as
_within('radius_km', radius_km, 0, 1000) * _within('window_minutes', window_minutes, 0, 1440)
* _within('min_pixels', min_pixels, 0, 1000000000) * _within('min_observations', min_observations, 0, 1000000000)
* _within('min_level', min_level, 1, 2) * _is_at_550(variable);

-- result satellite_aod, satellite_std: the mean and standard deviation of the pixels within the radius or the box; against CALIOP, the nearest pixel's AOD
-- result aeronet_aod, aeronet_std, n_observations: the mean, standard deviation and number of the observations within the window
-- result nearest_km: the distance from the site to the nearest pixel
-- result is_within_envelope: the satellite's error is within what expected_error allows
-- argument min_observations: leave out matches with fewer ground observations
-- argument min_level: lowest AERONET level to use: 1, 1.5 or 2
-- argument include_suspect_times: also match pixels whose time is in doubt
create macro aeronet_matches(
    radius_km := 25, window_minutes := 30, quality := 'recommended', min_pixels := 3, min_observations := 2,
    min_level := 1.5, include_suspect_times := false, $shared_defaults, box_pixels := null
) as table
    with _ground as materialized (
        select site, lat, lon, observed_at, level, aod_550
        from _observations(start_date, end_date, min_level)
        where lost_at = 10
    ),

    -- A site that has moved is several places.
    _places as materialized (
        select *, row_number() over () as place from (select distinct site, lat, lon from _ground) as sites
    ),

    _timed as (
        select *, 0 as lost_at
        from _selected($shared)
        where _has_usable_time(observed_at, is_time_doubtful, include_suspect_times)
    ),

    _numbered as materialized (select * from _numbered_scans('_timed', '_places', radius_km, box_pixels, source)),

    -- What most of an overpass's pixels are decides its surface and its envelope.
    _kinds as (
        select
            place, s.product, s.platform, overpass, s.surface,
            case when s.product like 'mod04%' then _mod04_envelope(s.product, is_deep_blue, s.surface, s.collection) else s.product end as envelope
        from _numbered as s
        group by place, s.product, s.platform, overpass, s.surface, envelope
        qualify row_number() over (
                partition by place, s.product, s.platform, overpass order by sum(n) desc, envelope asc, s.surface asc
            ) = 1
    ),

    _overpasses as (
        select
            place, site, lat, lon, s.product, s.platform, overpass,
            _mean_time(observed_at, n) as observed_at,
            sum(n)::bigint as n_pixels,
            sum(total) / sum(n) as satellite_aod,
            _sample_std(sum(n), sum(total), sum(squares)) as satellite_std,
            sum(solar_total) / sum(solar_n) as solar_zenith,
            sum(view_total) / sum(view_n) as view_zenith,
            min(nearest_km) as nearest_km
        from _numbered as s
        group by place, site, lat, lon, s.product, s.platform, overpass
        having sum(n) >= min_pixels::bigint
    ),

    _matches as (
        select
            * exclude (observation),
            count(*) as n_observations,
            avg(observation.aod_550) as aeronet_aod,
            stddev_samp(observation.aod_550) as aeronet_std,
            min(observation.level) as level
        from _in_window('_overpasses', '_ground', window_minutes)
        group by all
        having count(*) >= min_observations::bigint
    )

    select
        m.site, m.product, m.platform, m.observed_at,
        _steady(m.satellite_aod) as satellite_aod, _steady(m.aeronet_aod) as aeronet_aod,
        m.n_pixels, m.n_observations,
        m.satellite_std, _steady(m.aeronet_std) as aeronet_std,
        m.lat, m.lon, m.nearest_km, _steady(m.solar_zenith) as solar_zenith, _steady(m.view_zenith) as view_zenith,
        k.surface, m.level, k.envelope,
        _steady(m.satellite_aod - m.aeronet_aod)
        between _steady(-e.lower_offset - e.slope * m.aeronet_aod) and _steady(e.upper_offset + e.slope * m.aeronet_aod)
            as is_within_envelope
    from _checked(_check_matching(radius_km, window_minutes, min_pixels, min_observations, min_level, variable) * _check_box(box_pixels, product))
    cross join _matches as m
    inner join _kinds as k
        on k.place = m.place and k.product = m.product and k.platform = m.platform and k.overpass = m.overpass
    left join expected_error as e on e.envelope = k.envelope
    qualify row_number() over (
            partition by m.site, m.product, m.platform, m.overpass order by m.n_observations desc, m.lat asc, m.lon asc
        ) = 1
    order by m.site, m.product, m.observed_at;

-- argument satellite: the satellite's AOD
-- argument reference: the reference AOD
-- argument is_within_envelope: the column of that name in aeronet_matches
create macro validation_stats(satellite, reference, is_within_envelope) as
{
    'n': regr_count(satellite, reference),
    'bias': _steady(avg(satellite - reference)),
    'rmse': _steady(sqrt(avg(pow(satellite - reference, 2)))),
    'r': _number(corr(satellite, reference)),
    'slope': _number(regr_slope(satellite, reference)),
    'intercept': _number(regr_intercept(satellite, reference)),
    'share_within_envelope': avg(is_within_envelope::integer)
};

comment on macro table aeronet_matches is 'One row per AERONET site, product and overpass: mean satellite AOD against mean ground AOD.';
comment on macro validation_stats is 'An aggregate for any GROUP BY: n, bias, rmse, r, slope, intercept and share_within_envelope. Unnest it.';
