source: { files: source.mseed }
metadata: stations.xml
outputs:
  - output: counts
  - output: filtered
    where: { minRate: 1, measures: motion }
    steps: [detrend, taper, { filter: { low: 0.05, high: 0.2 } }]
  - output: unstored
    store: false
