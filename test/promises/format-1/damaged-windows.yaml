source: { files: damaged.mseed }
metadata: stations.xml
events: { catalog: quakes.csv, window: { before: 590, after: 3 } }
output: damaged-windows
