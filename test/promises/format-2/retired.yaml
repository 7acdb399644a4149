source: { files: source.mseed }
output: retired
start: 2024-03-02
