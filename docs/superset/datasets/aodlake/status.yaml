table_name: status
schema: aodlake
metrics: []
columns:
  - {column_name: product, verbose_name: Product, type: TEXT}
  - {column_name: newest_observation, verbose_name: Newest observation (UTC), type: TIMESTAMP, is_dttm: true}
  - {column_name: age, verbose_name: Days old, type: INTEGER, expression: "(now() at time zone 'UTC')::date - newest_observation::date"}
  - {column_name: recent_failures, verbose_name: Failed files, type: BIGINT}
  - {column_name: is_cut_to_places, verbose_name: Cut to places, type: BOOLEAN}
uuid: 3ed38dab-1cfa-518f-8811-ad152957e9c4
database_uuid: 1dd40668-5fe1-586c-9c13-1b8b5a365e4d
version: 1.0.0
