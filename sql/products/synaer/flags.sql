-- needs: lookups/flags

insert into flags
select 'synaer', *
from (
    values
        ('pixel_type', 0, 'no_eurad_file', 'No EURAD profile was available; PM assumes a uniform 2 km layer'),
        ('pixel_type', 1, 'eurad_corrected', 'PM uses the vertical profile of the EURAD model'),
        ('pixel_type', 2, 'outside_eurad_region', 'Outside EURAD''s region; PM assumes a uniform 2 km layer'),

        -- The format note does not say what separates the two codes of a pair.
        ('category', 0, 'unique', 'One aerosol type fits'),
        ('category', 1, 'similar_1', 'A few types fit, within 10% per component or differing in humidity'),
        ('category', 2, 'similar_2', 'A few types fit, within 10% per component or differing in humidity'),
        ('category', 3, 'related_3', 'Several types fit, within 20% per component or differing in humidity'),
        ('category', 4, 'related_4', 'Several types fit, within 20% per component or differing in humidity'),
        ('category', 5, 'undetermined_5', 'The aerosol type could not be told'),
        ('category', 6, 'undetermined_6', 'The aerosol type could not be told'),

        -- It gives no numbers either: these count from 1 in its order.
        ('surface_type', 1, 'savannah', 'SAVA, savannah (spectrum from Kriebel)'),
        ('surface_type', 2, 'bog', 'MOOR, bog (spectrum from Kriebel)'),
        ('surface_type', 3, 'pasture', 'WIES, pasture (spectrum from Kriebel)'),
        ('surface_type', 4, 'pine_forest', 'WALD, pine forest (spectrum from Kriebel)'),
        ('surface_type', 5, 'la_mancha_mixed', 'LAMA, mixed ground of La Mancha (spectrum from Kriebel)'),
        ('surface_type', 6, 'ploughed_field', 'ACKE, ploughed field (spectrum from Köpke and Kriebel)'),
        ('surface_type', 7, 'farmland', 'HIBE, farmland of the Hildesheimer Börde (spectrum from Kriebel)'),
        ('surface_type', 8, 'sand', 'SAND, sand (spectrum from Guzzi)'),
        ('surface_type', 9, 'fresh_snow', 'SNOW, fresh snow (spectrum from Guzzi)'),
        ('surface_type', 10, 'bare_soil', 'SOIL, bare soil (spectrum from Guzzi)'),
        ('surface_type', 11, 'vegetation', 'VEGE, vegetation (spectrum from Guzzi)'),
        ('surface_type', 12, 'open_water', 'WATE, open water (spectrum from Guzzi)')
);
