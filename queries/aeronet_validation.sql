-- How well does each product agree with AERONET?
--
-- $by all|site|platform|surface|envelope|year|month = all: what to group by, besides product
-- $radius_km positive = 25: radius around the site
-- $window_minutes positive = 30: time either side of the overpass
-- $min_pixels integer = 3: fewest pixels in a match
-- $min_observations integer = 2: fewest ground observations in a match
-- $min_level number = 1.5: lowest AERONET level
-- $shared
-- $box_pixels integer = null: in place of the radius, the side of a box of a gridded product's pixels
-- $losses aeronet_losses
select
    product,
    case $by
        when 'site' then site
        when 'platform' then platform
        when 'surface' then surface
        when 'envelope' then envelope
        when 'year' then strftime(observed_at, '%Y')
        when 'month' then strftime(observed_at, '%m')
        else 'all'
    end as subset,
    unnest(validation_stats(satellite_aod, aeronet_aod, is_within_envelope)),
    string_agg(distinct source, '; ' order by source) as envelope_source
from aeronet_matches(
        radius_km := $radius_km, box_pixels := $box_pixels, window_minutes := $window_minutes,
        min_pixels := $min_pixels, min_observations := $min_observations, min_level := $min_level, $shared
    )
left join expected_error using (envelope)
group by product, subset
order by product, subset;
