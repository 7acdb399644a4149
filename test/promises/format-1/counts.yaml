source: { files: source.mseed }
metadata: stations.xml
output: counts
