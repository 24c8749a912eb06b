table_name: monitors_on_a_map
schema: aodlake
main_dttm_col: date
# A polygon has a row for each of its parts, and a point is drawn as a small square.
sql: |
  select series.*, (part -> 0)::text as outline
  from aodlake.series_monitors as series
  join aodlake.places_monitors as place using (name, lat, lon)
  cross join json_array_elements(case place.geojson::json ->> 'type'
    when 'MultiPolygon' then place.geojson::json -> 'coordinates'
    when 'Polygon' then json_build_array(place.geojson::json -> 'coordinates')
    else to_json(array[[[[lon - 0.1, lat - 0.08], [lon + 0.1, lat - 0.08], [lon + 0.1, lat + 0.08], [lon - 0.1, lat + 0.08]]]])
  end) as part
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
  - {column_name: outline, type: TEXT, groupby: true}
uuid: 5152de31-91f6-5ce4-af20-ee0ae032037a
database_uuid: 1dd40668-5fe1-586c-9c13-1b8b5a365e4d
version: 1.0.0
