slice_name: Freshness
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [product, newest_observation, age, recent_failures, is_cut_to_places]
  table_timestamp_format: '%Y-%m-%d %H:%M'
  show_cell_bars: false
uuid: 358f05e9-168b-5c70-ac40-b9405fc4bfe0
dataset_uuid: 3ed38dab-1cfa-518f-8811-ad152957e9c4
version: 1.0.0
