-- needs: lookups/flags

insert into flags
select 'aeronet', 'aod_550_method', *
from (
    values
        (0, 'none', 'Too few positive channels, so aod_550 is NULL'),
        (1, 'quadratic', 'Log-log quadratic fit on 440, 500, 675 and 870 nm'),
        (2, 'quadratic_of_three', 'The same curve through the three of those that are positive'),
        (3, 'interpolated', 'Log-log line between the nearest channels on either side, within 380..1020 nm'),
        (4, 'extrapolated', 'The nearest channel within 440..675 nm and the 440-870 Angstrom exponent')
);
