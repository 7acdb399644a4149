source: { fdsn: "http://127.0.0.1:18471", raw: downloaded-raw }
channels: XX.OLD..VHZ
start: 2024-03-01
end: 2024-03-04
products: [psd]
output: downloaded
export: { format: sds, to: downloaded-export }
