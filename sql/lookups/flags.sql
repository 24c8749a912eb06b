-- needs: lookups/column_docs

create table flags (
    product varchar not null,
    field varchar not null,
    code integer not null,
    name varchar not null,
    meaning varchar not null
);

comment on table flags is 'What each code of each QA field means.';

insert into column_docs (view_name, column_name, meaning) values
    ('flags', 'product', 'The view that has the field'),
    ('flags', 'field', 'The QA field'),
    ('flags', 'code', 'The number in the field''s _code column'),
    ('flags', 'name', 'The name that the view shows for it'),
    ('flags', 'meaning', 'What it means');
