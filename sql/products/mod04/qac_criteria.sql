-- needs: lookups/column_docs

-- The criteria of Table S1 in Smith et al. 2025 (doi:10.5194/acp-25-14333-2025), and how each
-- fares on real granules. `reason` is the value of mod04.qac_reason that the criterion gives.
create table qac_criteria (
    algorithm varchar not null,
    surface varchar not null,
    score integer not null,
    criterion varchar not null,
    shown_by varchar,
    reason varchar,
    verdict varchar not null,
    real_granules varchar not null
);

comment on table qac_criteria is 'Why MOD04 gives each confidence score, and whether real granules agree.';

insert into qac_criteria
select 'dark_target', 'land', *
from (
    values
        (
            3, 'Nothing went wrong', 'land_condition_code = 0', 'normal',
            'agrees', 'Code 0 appears only at an AOD of 0.2 or more, with over 50 pixels'
        ),
        (
            3, 'A slightly negative AOD, down to -0.1', 'aod_550_dt between -0.1 and 0', null,
            'partly', 'It neither lowers the score nor assures a 3, and code 10 always replaces its code 5'
        ),
        (
            3, 'An AOD above 0.2', 'land_condition_code = 10', null,
            'disagrees', 'Reversed: code 10 marks an AOD below 0.2, and occurs at every score'
        ),
        (
            2, '31 to 50 pixels were used', 'land_pixel_count between 31 and 50', 'pixels_31_to_50',
            'agrees', 'A ceiling: other causes can still give 0. Not applied at 3 km'
        ),
        (
            1, '21 to 30 pixels were used', 'land_pixel_count between 21 and 30', 'pixels_21_to_30',
            'agrees', 'A ceiling: other causes can still give 0. Not applied at 3 km'
        ),
        (
            0, '12 to 20 pixels were used', 'land_pixel_count between 12 and 20', 'pixels_12_to_20',
            'agrees', 'Always 0 at 10 km. Not applied at 3 km'
        ),
        (
            0, 'Most of the box is coast', 'land_condition_code = 12 or surface_code = 2', 'coastal',
            'agrees', 'Every coastal cell scores 0; the share of coast is not stored'
        ),
        (
            0, 'The ground is rather bright', 'land_condition_code = 1 or land_pixel_count is null', 'bright_surface',
            'agrees', 'Such cells have an AOD and no pixel count, whatever their code'
        ),
        (
            0, 'The box holds water', 'land_condition_code = 2', 'water_pixels',
            'disagrees', 'The one cell seen with code 2 scores 3; code 12 probably covers this case'
        ),
        (
            0, 'Cirrus may be present', 'land_condition_code = 3', 'thin_cirrus',
            'agrees', 'Visible only at an AOD of 0.2 or more'
        ),
        (
            0, 'The fit error exceeds 0.25', 'land_fit_error >= 0.25', 'high_fit_error',
            'disagrees', 'True at 3 km. At 10 km the pixel count overrides it, and most such cells score 3'
        ),
        (
            0, 'The Angstrom exponent is out of bounds', 'land_condition_code = 9', 'angstrom_out_of_bounds',
            'not_seen', 'The code never occurs'
        )
);

insert into qac_criteria
select 'dark_target', 'water', *
from (
    values
        (3, 'Nothing went wrong', 'ocean_condition_code = 0', 'normal', 'agrees', 'Code 0 always scores 3'),
        (
            2, 'The AOD is found but the particle size is not', 'ocean_condition_code = 2', 'weak_signal',
            'disagrees', 'Cells with an AOD and no fit error score 3 or 1, never 2; the source code gives 0'
        ),
        (
            2, 'The amount is uncertain and the type is not', 'ocean_condition_code = 7', 'amount_varies',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (2, 'Thick dust away from glint', 'ocean_condition_code = 14', 'thick_dust', 'agrees', 'Seen in one cell'),
        (
            1, 'Under a tenth of the box was usable', 'ocean_condition_code = 1', 'few_pixels',
            'disagrees', 'The code never occurs, and thousands of cells with under 40 pixels score 3'
        ),
        (
            1, 'The 1.63 micron band was left out', 'ocean_condition_code = 3', 'no_1630_band',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (
            1, 'The 2.13 micron band was left out', 'ocean_condition_code = 4', 'no_2130_band',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (
            1, 'Both amount and type are uncertain', 'ocean_condition_code = 6', 'amount_and_type_vary',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (
            1, 'The fit error is over the threshold', 'ocean_condition_code = 8', 'high_fit_error',
            'agrees', 'The only code seen with score 1. The cut is near 3.7% in collections 6 and 6.1, not 3%'
        ),
        (
            1, 'The near infrared is under 1.1 times that of clean air', null, null,
            'partly', 'No code of its own. Likely the cells with AOD 0 and no fit error: score 1 in 6.1, 3 in 6'
        ),
        (
            1, 'The glint angle is 30 to 40 degrees', 'glint_angle between 30 and 40', 'near_glint',
            'disagrees', 'No cell in that band has an AOD; retrievals start at 40 degrees'
        ),
        (
            0, 'Both shortwave infrared bands were left out', 'ocean_condition_code = 5', 'no_swir_bands',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (
            0, 'The AOD came out negative', 'ocean_condition_code = 9 or ocean_no_retrieval_code = 8', 'negative_aod',
            'agrees', 'The AOD is stored as 0'
        ),
        (
            0, 'Thick dust inside glint', 'ocean_condition_code = 12', 'dust_in_glint',
            'not_seen', 'Matches the source code; the code never occurs'
        ),
        (0, 'Cirrus may be present', 'ocean_condition_code = 13', 'thin_cirrus', 'agrees', 'Always scores 0')
);

insert into qac_criteria
select 'deep_blue', 'land', *
from (
    values
        (
            3, 'More than 60 pixels were used', 'db_pixel_count >= 60', 'normal',
            'partly', 'Neither enough nor needed: a fifth of such cells score lower, and a 3 occurs with 31 pixels'
        ),
        (
            2, '40 to 60 pixels were used', 'db_pixel_count between 40 and 59', 'pixels_under_60',
            'disagrees', 'Count and spread are separate limits; both bands at once fit 2% of the cells that score 2'
        ),
        (
            2, 'The spread of AOD is 0.15 to 0.18', 'db_spread >= 0.15', 'high_spread',
            'disagrees', '0.15 and 0.18 act as upper limits for scores 3 and 2, not as a band'
        ),
        (
            0, 'Fewer than 40 pixels were used', 'db_pixel_count < 40', 'pixels_under_40',
            'disagrees', 'Nearly all such cells score 1, which the table leaves empty; no Deep Blue AOD scores 0'
        )
);

insert into column_docs (view_name, column_name, meaning) values
    ('qac_criteria', 'algorithm', 'dark_target or deep_blue'),
    ('qac_criteria', 'surface', 'land or water'),
    ('qac_criteria', 'score', 'The score that Table S1 of Smith et al. 2025 gives'),
    ('qac_criteria', 'criterion', 'What earns it'),
    ('qac_criteria', 'shown_by', 'The condition on mod04 that shows the criterion; NULL if none does'),
    ('qac_criteria', 'reason', 'The qac_reason that it gives, if any'),
    ('qac_criteria', 'verdict', 'agrees, partly, disagrees or not_seen'),
    ('qac_criteria', 'real_granules', 'What real granules show');
