-- Threads add in no fixed order. Rounding keeps that noise out of results.
create macro _steady(value) as round(value, 12);

-- A regression on one point, or on a constant, gives NaN. Missing is NULL.
create macro _number(value) as case when isfinite(value) then _steady(value) end;

-- An aggregate from which every statistic is made. Unlike deviations, these can be added up in stages.
create macro _totals(aod) as { 'n': count(aod), 'total': sum(aod), 'squares': sum(aod * aod) };

create macro _sample_std(n, total, squares) as
case when n > 1 then _steady(sqrt(greatest(round((squares - total * total / n) / (n - 1), 14), 0))) end;
