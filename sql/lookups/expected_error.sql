-- A retrieval is within its envelope when, with t the AERONET AOD,
--     -(lower_offset + slope * t) <= satellite - t <= upper_offset + slope * t.
create table expected_error (
    envelope varchar not null,
    lower_offset double not null,
    upper_offset double not null,
    slope double not null,
    source varchar not null
);

comment on table expected_error is 'The expected-error envelope of each algorithm, with its source.';

insert into expected_error values
('dark_target_land_10km', 0.05, 0.05, 0.15, 'Levy et al. 2010'),
('dark_target_land_3km', 0.05, 0.05, 0.20, 'Gupta et al. 2018'),
('dark_target_ocean', 0.02, 0.04, 0.10, 'Levy et al. 2013, as cited by others; also applied at 3 km'),
('dark_target_ocean_c5', 0.03, 0.03, 0.05, 'The Dark Target team''s validation pages'),
('deep_blue', 0.05, 0.05, 0.20, 'Sayer et al. 2019, as cited by others'),
('maiac', 0.05, 0.05, 0.10, 'Attributed to Lyapustin et al. 2018; not checked against the paper'),
('synaer', 0.10, 0.10, 0.00, 'The preliminary error of about 0.1 given by Holzer-Popp and others in 2009');

-- The algorithm is 'deep_blue' or anything else; a mean of both counts as Dark Target.
create macro _envelope(product, algorithm, surface, collection) as
case
    when product in ('maiac', 'synaer') then product
    when surface = 'water' and collection in ('005', '051') then 'dark_target_ocean_c5'
    when surface = 'water' then 'dark_target_ocean'
    when algorithm = 'deep_blue' then 'deep_blue'
    when product = 'mod04_3km' then 'dark_target_land_3km'
    else 'dark_target_land_10km'
end;
