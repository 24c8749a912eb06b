-- needs: lookups/flags

insert into flags values
('imager', 'haze', 0, 'none', 'No thin cloud was seen'),
('imager', 'haze', 1, 'thin', 'Thin cloud, which spoils the infrared AOD');
