slice_name: Mean AOD at each place, of any quality
viz_type: deck_polygon
params:
  viz_type: deck_polygon
  line_column: outline
  line_type: json
  metric: any_quality
  filter_nulls: true
  row_limit: 65000
  color_scheme_type: linear_palette
  linear_color_scheme: schemeOranges
  num_buckets: 6
  legend_position: tr
  legend_format: .2f
  filled: true
  stroked: false
  extruded: false
  opacity: 100
  autozoom: true
  point_radius_fixed: {type: fix, value: 1}
  mapbox_style: https://tile.openstreetmap.org/{z}/{x}/{y}.png
  viewport: {longitude: 0, latitude: 20, zoom: 1, bearing: 0, pitch: 0}
uuid: 5152de31-91f6-5ce4-af20-ee0ae032037a
dataset_uuid: 5152de31-91f6-5ce4-af20-ee0ae032037a
version: 1.0.0
