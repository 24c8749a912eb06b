-- needs: products/*/grid

-- The products' own grids, each by a number. A geostationary product has one for each viewpoint, and a swath has none.
create macro _grid_of(product, satellite_lon) as case $grid_of end;

-- A point's `y` and `x`, whose whole parts are the row and the column of its cell.
create macro _grid_position(grid, lat, lon) as case $grid_positions end;

-- A cell's `lat` and `lon`. Off the Earth it has no longitude within 180.
create macro _native_centre(grid, grid_row, grid_col) as case $native_centres end;

create macro _native_tile(grid, grid_row, grid_col) as coalesce(case $native_tiles end, '');

-- A block is 8 by 8 cells, and each cell is one bit of it, so that a set of cells needs no row for each.
-- Blocks are numbered down strips of 1,200 columns, so that a row group's lie close together.
create macro _block(grid, grid_row, grid_col) as
(((grid * 40 + grid_col // 1200) * 4096 + grid_row // 8) * 256 + grid_col % 1200 // 8)::integer;

create macro _grid_of_block(block) as block // (40 << 20);

-- loader/products/blocks.py stores it without the table's part.
create macro _stored_block(block) as block % ($grids_of_a_table * 40 << 20);

create macro _cell_in_block(grid_row, grid_col) as ((grid_row & 7) << 3 | (grid_col & 7))::tinyint;

create macro _cell_of_block(block, cell_in_block) as
{ 'grid_row': (block >> 8 & 4095) * 8 + (cell_in_block >> 3), 'grid_col': (block >> 20) % 40 * 1200 + (block & 255) * 8 + (cell_in_block & 7) };

create macro _bit(nth) as 1::ubigint << nth::ubigint;

-- Rows with a product and a position, each with the cell that holds it.
create macro _with_cells(positions) as table
    with _on_a_grid as not materialized (select *, _grid_of(product, satellite_lon) as grid from query_table(positions)),

    _at_a_position as not materialized (select *, _grid_position(grid, lat, lon) as grid_position from _on_a_grid)

    select
        * exclude (grid, grid_position) replace (
            _block(grid, floor(grid_position.y)::integer, floor(grid_position.x)::integer) as block,
            _cell_in_block(floor(grid_position.y)::integer, floor(grid_position.x)::integer) as cell_in_block
        )
    from _at_a_position;

create macro _tile_at(grid, lat, lon) as
list_transform([_grid_position(grid, lat, lon)], lambda at_spot: _native_tile(grid, floor(at_spot.y)::integer, floor(at_spot.x)::integer))[1];
