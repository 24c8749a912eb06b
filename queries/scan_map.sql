-- What did GOES see in one scan, or in one hour?
-- The rows are GOES's own pixels. Without a moment they are those of every scan.
--
-- $moment time = null: a UTC time in the scan or the hour
-- $period overpass|hour = overpass: a single scan, or an hour's mean
-- $shared
-- $reads goes
select * from goes_map(period := $period, moment := $moment, $shared);
