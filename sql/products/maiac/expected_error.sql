-- needs: lookups/expected_error

insert into expected_error values
    ('maiac', 0.05, 0.05, 0.10, 'Attributed to Lyapustin et al. 2018; not checked against the paper');
