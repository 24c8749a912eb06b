-- Which overpasses match an AERONET site, and is each within its expected error?
-- The columns from n on are the statistics of the row's whole product.
--
-- $radius_km positive = 25: radius around the site
-- $window_minutes positive = 30: time either side of the overpass
-- $min_pixels integer = 3: fewest pixels in a match
-- $min_observations integer = 2: fewest ground observations in a match
-- $min_level number = 1.5: lowest AERONET level
-- $shared
-- $box_pixels integer = null: in place of the radius, the side of a box of a gridded product's pixels
-- $losses aeronet_losses
with matches as materialized (
    select *
    from aeronet_matches(
            radius_km := $radius_km, box_pixels := $box_pixels, window_minutes := $window_minutes,
            min_pixels := $min_pixels, min_observations := $min_observations, min_level := $min_level, $shared
        )
),

statistics as (
    select product, unnest(validation_stats(satellite_aod, aeronet_aod, is_within_envelope))
    from matches
    group by product
)

select
    site, product, platform, observed_at, satellite_aod, aeronet_aod, n_pixels, n_observations,
    is_within_envelope, envelope, lower_offset, upper_offset, expected_error.slope as envelope_slope,
    statistics.* exclude (product)
from matches
left join expected_error using (envelope)
inner join statistics using (product)
order by site, product, observed_at;
