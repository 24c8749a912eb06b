-- needs: ./flags macros/checks macros/explain

-- argument word: a raw AOD_QA value
-- result bits: which bits of the raw value hold the field, counted from 0
create macro explain_maiac_qa(word) as table
    with _fields (field, first_bit, width) as (
        values
            ('cloud_mask', 0, 3), ('surface', 3, 2), ('adjacency', 5, 3),
            ('aod_quality', 8, 4), ('glint', 12, 1), ('aerosol_model', 13, 2)
    )

    select * exclude (is_checked)
    from _checked(_within('word', word, 0, 65535))
    cross join _explain('_fields', 'maiac', word::integer)
    where word::integer != 0
    union all
    select 'qa_word', '0-15', 0, 'fill', 'Nothing was observed; the fields of this word mean nothing'
    where word::integer = 0;

comment on macro table explain_maiac_qa is 'The six fields of a raw MAIAC AOD_QA word.';
