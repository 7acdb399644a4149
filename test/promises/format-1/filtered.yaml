source: { files: source.mseed }
metadata: stations.xml
steps:
  - detrend
  - taper
  - filter: { low: 0.05, high: 0.2 }
  - resample: { rate: 0.5 }
  - removeResponse: { preFilter: [0.05, 0.1, 0.2, 0.22] }
output: filtered
