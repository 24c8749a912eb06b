-- Where is the aerosol in each season?
-- All years are pooled.
--
-- $resolution positive = 1: cell size in degrees
-- $min_pixels integer = 1: fewest pixels in a cell
-- $quality best|recommended|all = recommended: which pixels count
-- $product maiac|mod04_10km|mod04_3km|synaer = null: one product; null for each
-- $platform terra|aqua|envisat = null: one satellite; null for all
-- $start_date date = null: first day
-- $end_date date = null: last day
-- $west longitude = null: western edge
-- $south latitude = null: southern edge
-- $east longitude = null: eastern edge
-- $north latitude = null: northern edge
select product, period as season, lat, lon, resolution, n_pixels, n_days, aod_mean
from grid(
        resolution := $resolution, period := 'calendar_season', min_pixels := $min_pixels,
        quality := $quality, product := $product, platform := $platform,
        start_date := $start_date, end_date := $end_date,
        west := $west, south := $south, east := $east, north := $north
    );
