-- needs: lookups/flags

insert into flags values
('balloon', 'grade', 0, 'poor', 'The sensor was iced'),
('balloon', 'grade', 1, 'sound', 'Nothing was amiss');
