source:
  files: source.mseed
store: false
correlate:
  windowSeconds: 21600
  stepSeconds: 21600
  maxLagSeconds: 1000
  stacks: [all, 2d]
  dvv: { lagSeconds: [200, 900] }
output: noise/
