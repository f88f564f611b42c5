"""Every command, under its heading in --help, with the module that defines it."""

COMMANDS = {
    "Put events in": {"insert": "inserting", "validate": "inserting", "refused": "backlog"},
    "Find and export": {"search": "searching", "get": "searching", "show": "showing", "convert": "inserting"},
    "Keep the catalog in order": {
        "chgtype": "curating",
        "chgroot": "curating",
        "merge": "curating",
        "doubts": "backlog",
        "tag": "curating",
        "stype": "curating",
    },
    "Daily routine": {
        "ingest": "ingesting",
        "review": "reviewing",
        "site": "sites",
        "felt": "felt",
        "report": "reporting",
    },
    "Stations and waveforms": {"station": "stations", "waveform": "waveforms", "plot": "plotting"},
    "Compute and publish": {
        "magnitude": "magnitudes",
        "envelope": "envelopes",
        "spectral": "spectra",
        "scaling": "analysing",
        "settings": "analysing",
        "bulletin": "bulletins",
    },
    "Database": {"create": "database", "upgrade": "database", "server": "database"},
}
