/** The columns of the FDSN station service's text output, by level. */
export const COLUMNS = {
  network: ["Network", "Description", "StartTime", "EndTime", "TotalStations"],
  station: ["Network", "Station", "Latitude", "Longitude", "Elevation", "SiteName", "StartTime", "EndTime"],
  channel: [
    "Network",
    "Station",
    "Location",
    "Channel",
    "Latitude",
    "Longitude",
    "Elevation",
    "Depth",
    "Azimuth",
    "Dip",
    "SensorDescription",
    "Scale",
    "ScaleFreq",
    "ScaleUnits",
    "SampleRate",
    "StartTime",
    "EndTime",
  ],
} as const;
