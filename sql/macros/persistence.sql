-- needs: macros/arithmetic

-- How many times more Kendall's score varies because each mean resembles those before it. `detrended` has subject, date and aod.
-- Each mean is ranked among those of its own month. The ranks' correlation at lags 1 to 3 gives that of an ARMA(1, 1)
-- process at every lag, which is weighed by how much two means so far apart move the score together.
create macro _variance_inflation(detrended) as table
    with _ranked as materialized (
        select
            subject, 12 * year(date) + month(date) as nth_month, count(*) over same_month as n,
            2 * rank() over (same_month order by date) - n - 1 as pull,
            (rank() over (same_month order by aod) - rank() over (same_month order by aod desc)) / sqrt((n * n - 1) / 3) as departure
        from query_table(detrended)
        window same_month as (partition by subject, month(date))
        qualify n > 1
    ),

    _gaps as (select *, nth_month - lag(nth_month) over (partition by subject order by nth_month) as gap from _ranked),

    -- Means that are a year or more apart are taken to be independent.
    _records as (
        select subject, count(*) as n_means, min(gap) as step, sum(pull * pull) as whole_pull
        from _gaps
        group by subject
        having step < 12
    ),

    _lags as (
        select
            earlier.subject, lags.lag, sum(earlier.pull * later.pull) as shared_pull, avg(earlier.departure * later.departure) as correlation
        from _ranked as earlier
        inner join _records using (subject)
        cross join range(1, 37) as lags (lag)
        inner join _ranked as later on later.subject = earlier.subject and later.nth_month = earlier.nth_month + lags.lag * step
        group by all
    ),

    -- Removing a level and a slope lowers each correlation by about 3 / n.
    _fitted as (
        select
            subject, n_means, whole_pull,
            coalesce(max(correlation) filter (where lag = 1), 0) + 3 / n_means as r1,
            coalesce(max(correlation) filter (where lag = 2), 0) + 3 / n_means as r2,
            coalesce(max(correlation) filter (where lag = 3), 0) + 3 / n_means as r3,
            least(greatest(r1, 0), 0.95) as first_correlation,
            -- The floor keeps correlations that are mere noise from giving a slow decay.
            least(greatest((r2 + r3) / greatest(r1 + r2, 4 / sqrt(n_means)), first_correlation), 0.95) as decay
        from _records
        inner join _lags using (subject)
        group by subject, n_means, whole_pull
    ),

    _summed as (
        select subject, n_means, greatest(1 + 2 * sum(shared_pull / whole_pull * first_correlation * decay ** (lag - 1)), 1) as inflation
        from _fitted
        inner join _lags using (subject)
        group by subject, n_means
    )

    -- The estimate is itself unsure, which widens the test as Student's t would.
    select subject, _steady(inflation * (1 + 5 * (inflation - 1) / n_means)) as variance_inflation from _summed;
