// One small file of each text format, written after the formats' descriptions.
export const RESP = `# A comment
B050F03     Station:     STA
B050F16     Network:     XX
B052F03     Location:    ??
B052F04     Channel:     BHZ
B052F22     Start date:  2020,032,01:02
B052F23     End date:    No Ending Time
B053F03     Transfer function type:     B [Analog (Hz)]
B053F04     Stage sequence number:      1
B053F05     Response in units lookup:   M/S - Velocity in Meters Per Second
B053F06     Response out units lookup:  V - Volts
B053F07     A0 normalization factor:    +1.00000E+00
B053F08     Normalization frequency:    1
B053F09     Number of zeroes:           1
B053F14     Number of poles:            1
B053F10-13     0  0.0 0.0 0.0 0.0
B053F15-18     0  -1.0E-02 0.0 0.0 0.0
B058F03     Stage sequence number:      1
B058F04     Gain:                       1.5E+03
B058F05     Frequency of gain:          1.0E+00 HZ
B060F03     Number of Stages:           2
B060F04     Stage number:               2
B060F05     Number of Responses:        3
B041F05     Symmetry type:              C
B041F06     Response in units lookup:   V - Volts
B041F07     Response out units lookup:  COUNTS - Digital Counts
B041F08     Number of numerators:       2
B041F09        0  0.125
B041F09        1  0.375
B047F05     Response input sample rate: 40
B047F06     Response decimation factor: 2
B047F07     Response decimation offset: 0
B047F08     Response delay:             0.0375
B047F09     Response correction:        0.0375
B048F05     Sensitivity:                4.0E+05
B048F06     Frequency of sensitivity:   0
B058F03     Stage sequence number:      0
B058F04     Sensitivity:                6.0E+08
B058F05     Frequency of sensitivity:   1.0E+00 HZ
`;

export const SACPZ = `* NETWORK   (KNETWK): XX
* STATION    (KSTNM): STA
* LOCATION   (KHOLE): --
* CHANNEL   (KCMPNM): BHZ
* START             : 2020-02-01T01:02:00
* DIP               : 0.0
* INPUT UNIT        : M
* SENSITIVITY       : 6.0e+08 (M/S)
* A0                : 2.0
ZEROS 3
POLES 2
-0.037 0.037
-0.037 -0.037
CONSTANT 1.2e+09
`;

export const STATION_TEXT = `#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime
XX|STA||BHZ|46.5|-121.25|1200|2|0|-90|Test sensor|600000000|1|M/S|20|2020-02-01T01:02:00|
`;

export const STATION_XML = `<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Network code="XX"><Station code="STA"><Site><Name>Höhe &amp; Tal</Name></Site>
<Channel code="BHZ" locationCode="" startDate="2020-02-01T01:02:00Z">
<Latitude>46.5</Latitude>
<Response><InstrumentSensitivity><Value>6e8</Value><Frequency>1</Frequency></InstrumentSensitivity></Response>
</Channel>
</Station></Network>
</FDSNStationXML>
`;
