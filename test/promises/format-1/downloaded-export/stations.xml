<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
<Source>seisq export</Source>
<Module>seisq</Module>
<Created>2026-12-26T12:32:28.521000Z</Created>
<Network code="XX" startDate="2024-03-01T21:00:00Z" endDate="2024-03-02T02:59:51Z">
<SelectedNumberStations>1</SelectedNumberStations>
<Station code="OLD" startDate="2024-03-01T21:00:00Z" endDate="2024-03-02T02:59:51Z">
<Latitude>46.5</Latitude>
<Longitude>-121.25</Longitude>
<Elevation>900</Elevation>
<Site><Name>OLD</Name></Site>
<Channel code="VHZ" locationCode="" startDate="2024-03-01T21:00:00Z" endDate="2024-03-02T02:59:51Z">
<Latitude>46.5</Latitude>
<Longitude>-121.25</Longitude>
<Elevation>900</Elevation>
<Depth>2</Depth>
<Azimuth>0</Azimuth>
<Dip>-90</Dip>
<SampleRate>0.1</SampleRate>
<Response>
<InstrumentSensitivity>
<Value>1000</Value>
<Frequency>1</Frequency>
<InputUnits><Name>m/s</Name></InputUnits>
<OutputUnits><Name>count</Name></OutputUnits>
</InstrumentSensitivity>
<Stage number="1">
<PolesZeros>
<InputUnits><Name>m/s</Name></InputUnits>
<OutputUnits><Name>count</Name></OutputUnits>
<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
<NormalizationFactor>1</NormalizationFactor>
<NormalizationFrequency>1</NormalizationFrequency>
<Zero number="0"><Real>0</Real><Imaginary>0</Imaginary></Zero>
<Zero number="1"><Real>0</Real><Imaginary>0</Imaginary></Zero>
<Pole number="2"><Real>-0.037</Real><Imaginary>0.037</Imaginary></Pole>
<Pole number="3"><Real>-0.037</Real><Imaginary>-0.037</Imaginary></Pole>
</PolesZeros>
<StageGain><Value>1000</Value><Frequency>1</Frequency></StageGain>
</Stage>
</Response>
</Channel>
</Station>
</Network>
</FDSNStationXML>
