table_name: series_monitors
schema: aodlake
main_dttm_col: date
metrics:
  # A mean is always a sum over a count. An average of aod_mean would weigh a cloudy day like a clear one.
  - metric_name: any_quality
    verbose_name: Any quality, with the smoke
    expression: sum(aod_sum_all) / nullif(sum(n_pixels_all), 0)
    d3format: .3f
  - metric_name: recommended
    verbose_name: Recommended pixels
    expression: sum(aod_sum) / nullif(sum(n_pixels), 0)
    d3format: .3f
columns:
  - {column_name: name, type: TEXT, groupby: true, filterable: true}
  - {column_name: product, type: TEXT, groupby: true, filterable: true}
  - {column_name: date, type: DATE, groupby: true, filterable: true, is_dttm: true}
  - column_name: began
    type: TIMESTAMP
    is_dttm: true
    groupby: true
    expression: case when length(period) > 10 then period::timestamp else date end
uuid: d20ae9b4-5474-5a02-8b47-d5c6298990fc
database_uuid: 1dd40668-5fe1-586c-9c13-1b8b5a365e4d
version: 1.0.0
