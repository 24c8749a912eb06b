-- needs: ./flags storage/files

create macro _imager_pixels(first_day, last_day) as table
    select
        * replace ('imager' as product),
        null::double as solar_zenith, null::double as view_zenith, 'land' as surface,
        haze_code = 0 as is_best, true as is_recommended, false as is_time_doubtful
    from _files('imager', first_day, last_day);

create view imager as
select granule_id, observed_at, date, lat, lon, aod_550, aod_865, is_best, is_recommended, haze_code, _imager_haze(haze_code) as haze
from _imager_pixels(null, null);

comment on view imager is 'One row per pixel and scan of the imager.';

insert into column_docs values ('imager', 'haze', null, 'column 4', 'Whether there was thin cloud');
