-- needs: lookups/column_docs

-- A retrieval is within its envelope when, with t the AERONET AOD,
--     -(lower_offset + slope * t) <= satellite - t <= upper_offset + slope * t.
-- Each product adds its own rows. An envelope has the product's name unless it has several.
create table expected_error (
    envelope varchar not null,
    lower_offset double not null,
    upper_offset double not null,
    slope double not null,
    source varchar not null
);

comment on table expected_error is 'The expected-error envelope of each algorithm, with its source.';

insert into column_docs (view_name, column_name, meaning) values
    ('expected_error', 'envelope', 'The algorithm and surface'),
    ('expected_error', 'lower_offset', 'How far the satellite may read low at an AOD of 0'),
    ('expected_error', 'upper_offset', 'How far it may read high at an AOD of 0'),
    ('expected_error', 'slope', 'How much both grow with the AERONET AOD'),
    ('expected_error', 'source', 'Where the figures come from');
