-- needs: ./membership macros/time_windows

-- Step 3. Totals for each place, block and day; or with `is_timed`, for each time at which a platform saw it.
-- This is the last step that sees every pixel. They are of every quality, and those that the rule rejects are only counted.
-- Each further column that a user wants the mean of is carried as _carried_N, and `has_columns` says if there is any.
create macro _place_totals(pixels, unkept, quality, is_timed, has_columns := false, by_platform := false) as table
    -- Each key is paid for at every pixel, even one that is NULL. So place and block travel as one.
    with _judged as not materialized (
        select
            pixel.*, null::double as _carried_none, place * 4294967296 + coalesce(pixel.block + 1, 0) as slot,
            coalesce(_has_quality(quality, is_best, is_recommended), false) as is_kept
        from query_table(pixels) as pixel
        anti join query_table(unkept) using (place, product, filed_on)
        where not is_timed or _has_usable_time(observed_at, is_time_doubtful, false)
    ),

    _summed as not materialized (
        select
            columns(lambda key: key in ('slot', 'product', 'date') or (is_timed and key in ('platform', 'observed_at')) or (by_platform and key = 'platform')),
            bit_or(is_kept::ubigint << cell_in_block::ubigint) as bits, _totals(case when is_kept then aod end) as totals, count(*) as n_all,
            { 'total': sum(case when is_kept then columns('^_carried_.*') end), 'n': count(case when is_kept then columns('^_carried_.*') end) } as "\0"
        from _judged
        group by all
    ),

    _alike as (
        select columns(lambda each: has_columns or not starts_with(each, '_carried_')) from _summed
        union all by name
        select null::varchar as platform, null::timestamp as observed_at, null::struct(total double, n bigint) as _carried_none
        where false
    )

    select
        * exclude (slot, totals, n_all), slot >> 32 as place, (case when totals.n > 0 then nullif(slot & 4294967295, 0) - 1 end)::integer as block,
        n_all - totals.n as n_rejected, unnest(totals)
    from _alike;

-- Step 4. Each total gets the `moment` that stands for its row of the result. Only an overpass keeps its platform.
-- An interval also has an end, `until`: see matching.sql.
-- An overpass has one `date`, and `day` stays that of the pixels.
create macro _by_period(totals, period, months) as table
    with _by_days as not materialized (
        select *, date as day, _period_key(period, date, months := months)::timestamp as moment from query_table(totals)
    ),

    _by_hours as not materialized (
        select * replace (null::varchar as platform), t.date as day, date_trunc('hour', observed_at) as moment
        from query_table(totals) as t
    ),

    _in_overpasses as materialized (select * from _numbered_overpasses(totals)),

    -- Its time is that of the pixels which count, if it has any.
    _overpass_times as (
        select
            place, product, platform, overpass, min(date) as day,
            coalesce(_mean_time(observed_at, nullif(n, 0)), _mean_time(observed_at, nullif(n_rejected, 0)), min(observed_at)) as moment
        from _in_overpasses
        group by all
    ),

    _by_overpasses as (
        select t.* exclude (overpass) replace (o.day as date), t.date as day, o.moment
        from _in_overpasses as t
        inner join _overpass_times as o
            on o.place = t.place and o.product = t.product and o.platform is not distinct from t.platform and o.overpass = t.overpass
    )

    select *, null::timestamp as until
    from query_table(case period when 'hour' then '_by_hours' when 'overpass' then '_by_overpasses' else '_by_days' end);
