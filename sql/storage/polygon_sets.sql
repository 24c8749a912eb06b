-- The names of the stored places that are polygons. The builder fills them in.

create or replace macro _polygon_sets() as $polygon_sets::varchar[];
