-- needs: lookups/expected_error

insert into expected_error values
    ('viirs_deep_blue', 0.05, 0.05, 0.20, 'Attributed to Hsu and others; not checked against the paper');
