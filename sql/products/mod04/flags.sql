-- needs: lookups/flags

-- Dark Target and Deep Blue share the numbers and their names, though not the tests behind them.
insert into flags
select 'mod04', fields.field, scores.*
from (values ('qac'), ('dt_qac'), ('db_qac')) as fields (field)
cross join (
    values
        (0, 'bad', 'No confidence; the producer leaves it out of averages'),
        (1, 'marginal', 'Low confidence'),
        (2, 'good', 'Medium confidence'),
        (3, 'very_good', 'High confidence')
) as scores (code, name, meaning);

insert into flags
select 'mod04', unnest(['qac', 'dt_qac']), -1, 'unscored', 'Ours: it passed the producer''s filter, and a subset left its score out';

insert into flags
select 'mod04', *
from (
    values
        ('surface', 0, 'water', 'The whole box is sea or lake'),
        ('surface', 1, 'land', 'Land, or water that comes and goes'),
        ('surface', 2, 'coast', 'Land and water; the land algorithms handle it'),

        ('combined_algorithm', 0, 'dark_target', 'The Dark Target value, over land or water'),
        ('combined_algorithm', 1, 'deep_blue', 'The Deep Blue value'),
        ('combined_algorithm', 2, 'both', 'The mean of Dark Target and Deep Blue'),

        ('db_algorithm', 0, 'surface_database', 'Deep Blue''s original surface method'),
        ('db_algorithm', 1, 'vegetated', 'The method for vegetated ground'),
        ('db_algorithm', 2, 'mixed', 'Both methods within the cell'),

        ('bow_tie', 0, 'overlapped', 'Another scan covers this cell too'),
        ('bow_tie', 1, 'not_overlapped', 'Only this scan covers the cell'),

        ('land_condition', 0, 'normal', 'Nothing to report'),
        ('land_condition', 1, 'bright_surface', 'The fallback for brighter ground was used'),
        ('land_condition', 2, 'water_pixels', 'The box holds water pixels'),
        ('land_condition', 3, 'thin_cirrus', 'Thin cirrus is possible'),
        ('land_condition', 4, 'high_fit_error', 'The fit error is above 0.25'),
        ('land_condition', 5, 'negative_aod', 'The AOD is between -0.1 and 0'),
        ('land_condition', 6, 'pixels_12_to_20', '12 to 20 pixels were used'),
        ('land_condition', 7, 'pixels_21_to_30', '21 to 30 pixels were used'),
        ('land_condition', 8, 'pixels_31_to_50', '31 to 50 pixels were used'),
        ('land_condition', 9, 'angstrom_out_of_bounds', 'The Angstrom exponent is outside -1..5'),
        ('land_condition', 10, 'low_aod', 'The AOD is below 0.2. Written last, it hides any other condition'),
        ('land_condition', 11, 'no_retrieval', 'Not retrieved; see land_no_retrieval'),
        ('land_condition', 12, 'coastal', 'A coastal or watery box; inferred from real granules'),

        ('land_no_retrieval', 0, 'none', 'Retrieved'),
        ('land_no_retrieval', 1, 'geometry_out_of_range', 'The angles are outside the look-up table'),
        ('land_no_retrieval', 2, 'reflectance_out_of_range', 'The reflectance is outside the look-up table; unconfirmed'),
        ('land_no_retrieval', 3, 'too_few_pixels', 'Fewer than 12 usable pixels; unconfirmed'),
        ('land_no_retrieval', 4, 'too_few_dark_pixels', 'Too few dark pixels: cloud, snow or desert'),
        ('land_no_retrieval', 5, 'aod_too_low', 'An AOD below -0.1; in real granules nearly always a very low sun'),
        ('land_no_retrieval', 6, 'aod_too_high', 'An AOD above 5'),

        ('ocean_condition', 0, 'normal', 'Nothing to report'),
        ('ocean_condition', 1, 'few_pixels', 'Under a tenth of the box was usable'),
        ('ocean_condition', 2, 'weak_signal', 'A weak signal at 860 nm gives an AOD but no size'),
        ('ocean_condition', 3, 'no_1630_band', 'The 1.63 micron band was unusable'),
        ('ocean_condition', 4, 'no_2130_band', 'The 2.13 micron band was unusable'),
        ('ocean_condition', 5, 'no_swir_bands', 'Neither the 1.63 nor the 2.13 micron band was usable'),
        ('ocean_condition', 6, 'amount_and_type_vary', 'Aerosol amount and type both vary within the box'),
        ('ocean_condition', 7, 'amount_varies', 'Aerosol amount varies within the box and type does not'),
        ('ocean_condition', 8, 'high_fit_error', 'The fit error is over the threshold'),
        ('ocean_condition', 9, 'negative_aod', 'An AOD between -0.01 and 0, stored as 0'),
        ('ocean_condition', 10, 'near_glint', 'The glint angle is 30 to 40 degrees'),
        ('ocean_condition', 11, 'glint', 'In glint: reflectances are kept and there is no AOD'),
        ('ocean_condition', 12, 'dust_in_glint', 'Thick dust inside the glint'),
        ('ocean_condition', 13, 'thin_cirrus', 'Cirrus is possible'),
        ('ocean_condition', 14, 'thick_dust', 'Thick dust outside the glint'),
        ('ocean_condition', 15, 'no_retrieval', 'Not retrieved; see ocean_no_retrieval'),

        ('ocean_no_retrieval', 0, 'none', 'Retrieved'),
        ('ocean_no_retrieval', 1, 'glint', 'Sun glint'),
        ('ocean_no_retrieval', 2, 'cloudy', 'Cloud left too few pixels'),
        ('ocean_no_retrieval', 3, 'weak_signal', 'Too weak a signal at 860 nm'),
        ('ocean_no_retrieval', 4, 'too_few_visible_or_swir_bands', 'Too few usable visible or SWIR bands; unconfirmed'),
        ('ocean_no_retrieval', 5, 'too_few_bands', 'Fewer than three usable bands; unconfirmed'),
        ('ocean_no_retrieval', 6, 'geometry_out_of_range', 'The angles are outside the look-up table'),
        ('ocean_no_retrieval', 7, 'land_in_box', 'The box holds land'),
        ('ocean_no_retrieval', 8, 'aod_too_low', 'An AOD below -0.01, stored as 0'),
        ('ocean_no_retrieval', 9, 'aod_too_high', 'An AOD above the maximum'),
        ('ocean_no_retrieval', 10, 'no_reflectance', 'No valid reflectances')
);
