-- needs: ./flags storage/files

-- Its column aod_550 is a mistake, which must reach no analysis: the product does not declare it.
create macro _balloon_pixels(first_day, last_day) as table
    select
        * replace ('balloon' as product), aod_865 as aod_550,
        date + interval 12 hour as observed_at, null::double as solar_zenith, null::double as view_zenith, 'land' as surface,
        grade_code = 1 as is_best, grade_code = 1 as is_recommended, false as is_time_doubtful
    from _files('balloon', first_day, last_day);

create view balloon as
select granule_id, date, lat, lon, aod_865, is_best, is_recommended, grade_code, _balloon_grade(grade_code) as grade
from _balloon_pixels(null, null);

comment on view balloon is 'One row per reading of a balloon.';

insert into column_docs values ('balloon', 'grade', null, 'column 3', 'The state of the sensor');
