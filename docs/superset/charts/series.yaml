slice_name: Mean AOD of the chosen places
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: began
  x_axis_title: Local day, or hour in UTC
  x_axis_title_margin: 35
  metrics: [any_quality, recommended]
  markerEnabled: true
  y_axis_format: .2f
  show_legend: true
uuid: 23fbcf48-862e-5a72-a0ee-83884126d050
dataset_uuid: d20ae9b4-5474-5a02-8b47-d5c6298990fc
version: 1.0.0
