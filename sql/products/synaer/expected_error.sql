-- needs: lookups/expected_error

insert into expected_error values
    ('synaer', 0.10, 0.10, 0.00, 'The preliminary error of about 0.1 given by Holzer-Popp and others in 2009');
