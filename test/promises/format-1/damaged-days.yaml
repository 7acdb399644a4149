source: { files: damaged.mseed }
output: damaged-days
