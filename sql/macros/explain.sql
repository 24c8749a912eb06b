-- For people who arrive with a raw number. `fields` has field, first_bit and width.
create macro _explain(fields, view_name, word) as table
    with _coded as (
        select *, ((word >> first_bit) & ((1 << width) - 1))::integer as code from query_table(fields)
    )

    select
        _coded.field,
        first_bit || case when width > 1 then '-' || (first_bit + width - 1) else '' end as bits,
        _coded.code,
        case
            when _coded.field like '%useful' then case when _coded.code = 1 then 'useful' else 'not_useful' end
            else coalesce(flags.name, 'unknown_' || _coded.code)
        end as name,
        case
            when _coded.field like '%useful' then 'Whether the producer rates this retrieval as usable'
            else coalesce(flags.meaning, 'No table lists this code')
        end as meaning
    from _coded
    left join flags on flags.product = view_name and flags.field = _coded.field and flags.code = _coded.code
    order by first_bit;

create macro explain_maiac_qa(word) as table
    with _fields (field, first_bit, width) as (
        values
        ('cloud_mask', 0, 3), ('surface', 3, 2), ('adjacency', 5, 3),
        ('aod_quality', 8, 4), ('glint', 12, 1), ('aerosol_model', 13, 2)
    )

    select * exclude (range)
    from range(_within('word', word, 0, 65535))
    cross join _explain('_fields', 'maiac', word::integer)
    where word::integer != 0
    union all
    select 'qa_word', '0-15', 0, 'fill', 'Nothing was observed; the fields of this word mean nothing'
    where word::integer = 0;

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

    select * exclude (range)
    from range(
            _within('value', value, -128, 255)
            * _one_of('qa_array', qa_array, ['land', 'ocean'])
            * _one_of('byte', byte, case when qa_array = 'land' then ['0', '1', '4', '5'] else ['0', '1'] end)
        )
    cross join _explain('_fields', 'mod04', value::integer & 255);  -- HDF4 stores the bytes signed

comment on macro table explain_maiac_qa is 'The six fields of a raw MAIAC AOD_QA word.';
comment on macro table explain_mod04_qa is 'The fields of one raw byte, signed or not, of Quality_Assurance_Land or _Ocean.';
