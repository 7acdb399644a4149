source: { files: source.mseed }
metadata: stations.xml
events: { catalog: quakes.csv, window: { after: 3 } }
output: windows
