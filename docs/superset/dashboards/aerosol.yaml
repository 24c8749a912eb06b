dashboard_title: Aerosol
slug: aodlake
published: true
position:
  DASHBOARD_VERSION_KEY: v2
  ROOT_ID: {id: ROOT_ID, type: ROOT, children: [GRID_ID]}
  GRID_ID: {id: GRID_ID, type: GRID, children: [ROW-top, ROW-bottom]}
  ROW-top: {id: ROW-top, type: ROW, children: [CHART-map, CHART-series], meta: {background: BACKGROUND_TRANSPARENT}}
  ROW-bottom: {id: ROW-bottom, type: ROW, children: [CHART-freshness], meta: {background: BACKGROUND_TRANSPARENT}}
  CHART-map:
    {id: CHART-map, type: CHART, children: [], meta: {chartId: 1, width: 6, height: 76, uuid: 5152de31-91f6-5ce4-af20-ee0ae032037a}}
  CHART-series:
    {id: CHART-series, type: CHART, children: [], meta: {chartId: 2, width: 6, height: 76, uuid: 23fbcf48-862e-5a72-a0ee-83884126d050}}
  CHART-freshness:
    {id: CHART-freshness, type: CHART, children: [], meta: {chartId: 3, width: 12, height: 22, uuid: 358f05e9-168b-5c70-ac40-b9405fc4bfe0}}
metadata:
  native_filter_configuration:
    # One product at a time, since a mean across products means nothing.
    - id: NATIVE_FILTER-product
      type: NATIVE_FILTER
      name: Product
      filterType: filter_select
      targets: [{datasetUuid: d20ae9b4-5474-5a02-8b47-d5c6298990fc, column: {name: product}}]
      controlValues: {multiSelect: false, defaultToFirstItem: true, enableEmptyFilter: true}
      requiredFirst: true
      defaultDataMask: {}
      cascadeParentIds: []
      scope: {rootPath: [ROOT_ID], excluded: [3]}
    - id: NATIVE_FILTER-place
      type: NATIVE_FILTER
      name: Places in the series
      filterType: filter_select
      targets: [{datasetUuid: d20ae9b4-5474-5a02-8b47-d5c6298990fc, column: {name: name}}]
      controlValues: {multiSelect: true}
      defaultDataMask: {}
      cascadeParentIds: []
      scope: {rootPath: [ROOT_ID], excluded: [1, 3]}
uuid: f241a525-0061-53d8-95fc-120a80a987e2
version: 1.0.0
