-- needs: lookups/flags

insert into flags values
    ('goes', 'dqf', 0, 'high', 'High quality. In early files, which have two codes, good'),
    ('goes', 'dqf', 1, 'medium', 'Medium quality'),
    ('goes', 'dqf', 2, 'low', 'Low quality, as near cloud or at a low angle of view. In early files, bad'),
    ('goes', 'dqf', 3, 'no_retrieval', 'Not retrieved, for cloud or another cause'),
    ('goes', 'dqf', 255, 'fill', 'The file gives no flag, or one that it does not explain');
