-- needs: ./matches

-- Each site, overpass and observation is counted at the first step that removes it. Step 10 is a match.
-- result step, outcome, n_sites, n_overpasses: a condition of the match, and how many sites and overpasses it is the first to remove
create macro aeronet_losses(
    radius_km := 25, window_minutes := 30, quality := null, min_pixels := 3, min_observations := 2,
    min_level := 1.5, include_suspect_times := false, $shared_defaults, box_pixels := null
) as table
    with _ground as materialized (
        select
            site, lat, lon, observed_at, lost_at, row_number() over () as id,
            case when local_day::boolean then _local_date(date, observed_at, lon) else date end as own_day,
            _between_dates(own_day, start_date, end_date) and (months is null or list_contains(months::integer[], month(own_day))) as is_in_dates
        from _observations(start_date, end_date, min_level)
    ),

    _positions as materialized (
        select site, lat, lon, max(lost_at) as ground_lost_at, row_number() over () as place
        from _ground
        group by site, lat, lon
    ),

    _overpasses as materialized (
        select
            site, lat, lon, s.product, s.platform, overpass, ground_lost_at,
            _mean_time(observed_at, case when lost_at = 10 then n end) as observed_at,
            case when sum(n) filter (where lost_at = 10) < min_pixels::bigint then 7 else max(lost_at) end as pixels_lost_at
        from _site_scans('_positions', radius_km, box_pixels, include_suspect_times, true, $shared) as s
        inner join _positions using (site, lat, lon)
        group by site, lat, lon, s.product, s.platform, overpass, ground_lost_at
    ),

    _seen as (
        select * from _overpasses
        where pixels_lost_at = 10
    ),

    _usable as (
        select * from _ground
        where lost_at = 10
    ),

    _pairs as materialized (
        select
            site, lat, lon, p.product, p.platform, overpass, observation.id,
            case when count(*) over (partition by site, lat, lon, p.product, p.platform, overpass) < min_observations::bigint then 9 else 10 end as lost_at
        from _in_window('_seen', '_usable', window_minutes) as p
    ),

    _overpass_steps as materialized (
        select
            site, o.product, o.platform, overpass,
            max(least(ground_lost_at, pixels_lost_at, coalesce(_pairs.lost_at, 8))) as step
        from _overpasses as o
        left join _pairs using (site, lat, lon, product, platform, overpass)
        group by all
    ),

    _site_steps as materialized (
        select site, greatest(least(max(ground_lost_at), 4), max(step)) as step
        from _positions
        left join _overpass_steps using (site)
        group by site
    ),

    _observation_steps as (
        select g.id, least(g.lost_at, _site_steps.step, coalesce(max(_pairs.lost_at), 8)) as step
        from _ground as g
        inner join _site_steps on _site_steps.site = g.site
        left join _pairs on _pairs.id = g.id
        group by g.id, g.lost_at, _site_steps.step, g.is_in_dates
        having g.is_in_dates or count(_pairs.id) > 0
    ),

    _counted as (
        select step, 'site' as unit from _site_steps
        union all
        select step, 'overpass' as unit from _overpass_steps
        union all
        select step, 'observation' as unit from _observation_steps
    ),

    _steps (step, outcome) as (
        values
            (1, 'daily means, which have no time to match'),
            (2, 'below level ' || min_level),
            (3, 'no AOD at 550 nm'),
            (4, 'no selected pixel ' || case when box_pixels is null then printf('within %g km', radius_km::double) else 'in the box' end),
            (5, 'no pixel of ' || coalesce(quality, 'recommended') || ' quality'),
            (6, 'no pixel with a trusted time'),
            (7, 'fewer than ' || min_pixels || ' pixels'),
            (8, 'not within ' || printf('%g', window_minutes::double) || ' minutes of each other'),
            (9, 'fewer than ' || min_observations || ' observations in the window'),
            (10, 'matched')
    )

    select
        step, outcome,
        count(*) filter (where unit = 'site') as n_sites,
        count(*) filter (where unit = 'overpass') as n_overpasses,
        count(*) filter (where unit = 'observation') as n_observations
    from _checked(_check_matching(radius_km, window_minutes, min_pixels, min_observations, min_level, variable))
    cross join _steps
    left join _counted using (step)
    group by step, outcome
    order by step;

comment on macro table aeronet_losses is 'How many sites, overpasses and observations each condition of aeronet_matches removes, and how many match.';
