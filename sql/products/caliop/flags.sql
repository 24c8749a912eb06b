-- needs: lookups/flags

insert into flags
select 'caliop', *
from (
    values
        ('day_night', 0, 'day', 'Daytime; sunlight adds noise'),
        ('day_night', 1, 'night', 'Night'),

        ('aerosol_subtype', 0, 'undetermined', 'Not determined'),
        ('aerosol_subtype', 1, 'clean_marine', 'Sea salt'),
        ('aerosol_subtype', 2, 'dust', 'Desert dust'),
        ('aerosol_subtype', 3, 'polluted_continental_or_smoke', 'Pollution, or smoke near the ground'),
        ('aerosol_subtype', 4, 'clean_continental', 'Background aerosol over land'),
        ('aerosol_subtype', 5, 'polluted_dust', 'Dust mixed with pollution or smoke'),
        ('aerosol_subtype', 6, 'elevated_smoke', 'Smoke aloft'),
        ('aerosol_subtype', 7, 'dusty_marine', 'Dust mixed with sea salt'),

        -- This project's rules, in the order they are tested. See views/caliop.sql.
        ('screening', 0, 'passed', 'Every test passed'),
        ('screening', 1, 'no_evidence', 'The file lacks an array that the tests need'),
        ('screening', 2, 'column_not_seen', 'Part of the column is invalid or hidden under an opaque layer'),
        ('screening', 3, 'low_laser_energy', 'A shot had under 0.08 J'),
        ('screening', 4, 'doubtful_aerosol', 'An aerosol bin has a cloud-aerosol score outside -100..-20'),
        ('screening', 5, 'bad_extinction_qc', 'An aerosol bin has no extinction, or a QC other than 0, 1, 16 or 18'),
        ('screening', 6, 'diverging_uncertainty', 'An extinction uncertainty reached 99.9 per km'),

        -- Bits, which add up. The code is the bit's value.
        ('extinction_qc_bits', 0, 'default_ratio', 'The default lidar ratio was kept'),
        ('extinction_qc_bits', 1, 'constrained', 'Constrained by a measured transmittance'),
        ('extinction_qc_bits', 2, 'ratio_lowered', 'The lidar ratio was lowered to reach a solution'),
        ('extinction_qc_bits', 4, 'suspect', 'Too much backscatter, or the ratio was cut too far'),
        ('extinction_qc_bits', 8, 'no_uncertainty', 'The ratio was lowered and the uncertainty has no solution'),
        ('extinction_qc_bits', 16, 'opaque', 'An opaque layer'),
        ('extinction_qc_bits', 32, 'large_error', 'Too large an error in optical depth'),
        ('extinction_qc_bits', 64, 'negative_signal', 'A negative signal anomaly'),
        ('extinction_qc_bits', 128, 'iteration_limit', 'A constrained solution ran out of iterations'),
        ('extinction_qc_bits', 256, 'no_ratio', 'No allowed lidar ratio works'),
        ('extinction_qc_bits', 512, 'constraint_unmet', 'The transmittance converged without meeting its constraint'),
        ('extinction_qc_bits', 1024, 'backscatter_diverged', 'The backscatter did not converge'),
        ('extinction_qc_bits', 2048, 'uncertainty_diverged', 'The uncertainty did not converge'),
        ('extinction_qc_bits', 4096, 'retrieval_diverged', 'The ratio converged and the retrieval did not'),
        ('extinction_qc_bits', 8192, 'mixed_features', 'Two kinds of feature share the bin'),
        ('extinction_qc_bits', 16384, 'complex_failure', 'A failure of several causes'),
        ('extinction_qc_bits', 32768, 'not_attempted', 'Fill, or no retrieval was tried'),

        ('igbp', 1, 'evergreen_needleleaf_forest', 'Evergreen needleleaf forest'),
        ('igbp', 2, 'evergreen_broadleaf_forest', 'Evergreen broadleaf forest'),
        ('igbp', 3, 'deciduous_needleleaf_forest', 'Deciduous needleleaf forest'),
        ('igbp', 4, 'deciduous_broadleaf_forest', 'Deciduous broadleaf forest'),
        ('igbp', 5, 'mixed_forest', 'Mixed forest'),
        ('igbp', 6, 'closed_shrubland', 'Closed shrubland'),
        ('igbp', 7, 'open_shrubland', 'Open shrubland'),
        ('igbp', 8, 'woody_savanna', 'Woody savanna'),
        ('igbp', 9, 'savanna', 'Savanna'),
        ('igbp', 10, 'grassland', 'Grassland'),
        ('igbp', 11, 'wetland', 'Wetland'),
        ('igbp', 12, 'cropland', 'Cropland'),
        ('igbp', 13, 'urban', 'Built-up land'),
        ('igbp', 14, 'crop_mosaic', 'Crops mixed with natural vegetation'),
        ('igbp', 15, 'permanent_snow', 'Permanent snow and ice'),
        ('igbp', 16, 'barren', 'Barren ground'),
        ('igbp', 17, 'water', 'Water'),
        ('igbp', 18, 'tundra', 'Tundra')
);
