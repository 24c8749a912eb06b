-- needs: lookups/expected_error

insert into expected_error values
    ('dark_target_land_10km', 0.05, 0.05, 0.15, 'Levy et al. 2010'),
    ('dark_target_land_3km', 0.05, 0.05, 0.20, 'Gupta et al. 2018'),
    ('dark_target_ocean', 0.02, 0.04, 0.10, 'Levy et al. 2013, as cited by others; also applied at 3 km'),
    ('dark_target_ocean_c5', 0.03, 0.03, 0.05, 'The Dark Target team''s validation pages'),
    ('deep_blue', 0.05, 0.05, 0.20, 'Sayer et al. 2019, as cited by others');

-- A mean of both algorithms counts as Dark Target.
create macro _mod04_envelope(product, is_deep_blue, surface, collection) as
case
    when surface = 'water' and collection in ('005', '051') then 'dark_target_ocean_c5'
    when surface = 'water' then 'dark_target_ocean'
    when is_deep_blue then 'deep_blue'
    when product = 'mod04_3km' then 'dark_target_land_3km'
    else 'dark_target_land_10km'
end;
