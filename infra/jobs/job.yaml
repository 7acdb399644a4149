# The job that docker-compose.yml runs. /data is the folder that "npm start" makes, unless SEISQ_DATA names another.
source:
  files: /data/sds
metadata: /data/stations.xml
steps:
  - detrend
  - taper: { maxSeconds: 10 }
  - filter: { type: bandpass, low: 1, high: 8 }
output: s3://seisq/archive
schedule: "30 2 * * *"
