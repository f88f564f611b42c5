"""Station metadata: StationXML, SEED, RESP, CSS 3.0, STATION0.HYP and tables."""
