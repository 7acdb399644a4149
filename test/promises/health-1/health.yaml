source:
  files: source.mseed
store: false
alerts:
  coverageBelow: false
  command: [test, -e, first-run]
output: health/
