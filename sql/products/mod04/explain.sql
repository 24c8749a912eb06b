-- needs: ./flags macros/checks macros/explain

-- argument value: a raw byte, -128 to 255
-- argument qa_array: land or ocean
-- argument byte: which byte of the array, from 0
create macro explain_mod04_qa(value, qa_array := 'land', byte := 1) as table
    with _layout (array_name, byte_index, field, first_bit, width) as (
        values
            ('land', 0, 'dt_useful', 0, 1), ('land', 0, 'dt_qac', 1, 3),
            ('land', 1, 'land_condition', 0, 4), ('land', 1, 'land_no_retrieval', 4, 4),
            ('land', 4, 'db_useful', 0, 1), ('land', 4, 'db_qac', 1, 2),
            ('land', 5, 'combined_useful', 0, 1), ('land', 5, 'qac', 1, 2),
            ('ocean', 0, 'dt_useful', 4, 1), ('ocean', 0, 'dt_qac', 5, 3),
            ('ocean', 1, 'ocean_no_retrieval', 0, 4), ('ocean', 1, 'ocean_condition', 4, 4)
    ),

    _fields as (
        select * from _layout
        where array_name = qa_array and byte_index = byte::integer
    )

    select * exclude (is_checked)
    from _checked(
            _within('value', value, -128, 255)
            * _one_of('qa_array', qa_array, ['land', 'ocean'])
            * _one_of('byte', byte, case when qa_array = 'land' then ['0', '1', '4', '5'] else ['0', '1'] end)
        )
    cross join _explain('_fields', 'mod04', value::integer & 255);  -- HDF4 stores the bytes signed

comment on macro table explain_mod04_qa is 'The fields of one raw byte, signed or not, of Quality_Assurance_Land or _Ocean.';
