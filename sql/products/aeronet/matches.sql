-- needs: macros/arithmetic macros/time_windows places/membership products/mod04/expected_error

-- The pixels at each of `sites`, totalled by scan time and numbered by overpass. This is the only step that sees every pixel.
-- `lost_at` is the first step of losses.sql that removes them, or 10. Those that are lost are left out, unless `keeps_lost`.
create macro _site_scans(sites, radius_km, box_pixels, include_suspect_times, keeps_lost, $shared_defaults) as table
    with _site_looks as materialized (select * from _looks($shared)),

    _site_cells as materialized (select * from _cells_of(sites, null, radius_km, box_pixels, '_site_looks', source, variable)),

    _site_pixels as not materialized (
        select
            pixel.* replace (coalesce(observed_at, pixel.date::timestamp) as observed_at),
            case
                when not _has_quality(quality, is_best, is_recommended) then 5
                when not _has_usable_time(observed_at, is_time_doubtful, include_suspect_times) then 6
                else 10
            end as lost_at
        from _pixels_at(sites, null, '_site_cells', radius_km, box_pixels, $shared, keeps_rejected := keeps_lost) as pixel
        anti join _unkept(sites, null, '_site_cells', radius_km, box_pixels, '_site_looks', source) as unkept
            on unkept.place = pixel.place and unkept.product = pixel.product and unkept.filed_on = pixel.filed_on
    ),

    -- The positions of a site that has moved share its overpasses.
    _summed_scans as (
        select
            own.site as place, own.place as position_number, own.site, own.lat, own.lon,
            pixel.product, pixel.platform, pixel.observed_at, pixel.collection, pixel.surface, pixel.is_deep_blue, pixel.lost_at,
            _totals(pixel.aod) as totals,
            sum(pixel.solar_zenith) as solar_total, count(pixel.solar_zenith) as solar_n,
            sum(pixel.view_zenith) as view_total, count(pixel.view_zenith) as view_n,
            min(distance_km(pixel.lat, pixel.lon, own.lat, own.lon)) as nearest_km
        from _site_pixels as pixel
        inner join query_table(sites) as own on own.place = pixel.place
        where keeps_lost or pixel.lost_at = 10
        group by all
    )

    select * exclude (place, position_number, totals), position_number as place, unnest(totals) from _numbered_overpasses('_summed_scans');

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
        site, lat, lon, observed_at, date, level, aod_550,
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
    radius_km := 25, window_minutes := 30, quality := null, min_pixels := 3, min_observations := 2,
    min_level := 1.5, include_suspect_times := false, $shared_defaults, box_pixels := null
) as table
    with _ground as materialized (
        select site, lat, lon, observed_at, level, aod_550
        from _observations(start_date, end_date, min_level)
        where lost_at = 10
    ),

    -- A site that has moved is several places.
    _positions as materialized (
        select *, row_number() over () as place from (select distinct site, lat, lon from _ground) as sites
    ),

    _numbered as materialized (select * from _site_scans('_positions', radius_km, box_pixels, include_suspect_times, false, $shared)),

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
    from _checked(_check_matching(radius_km, window_minutes, min_pixels, min_observations, min_level, variable))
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
