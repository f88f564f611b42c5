"""Every command, under its heading in --help, with the module that defines it."""

COMMANDS = {
    "Put events in": {"insert": "inserting", "validate": "inserting", "refused": "backlog"},
    "Find and export": {"search": "searching", "get": "searching", "show": "showing", "convert": "inserting"},
    "Keep the catalog in order": {
        **dict.fromkeys(("chgtype", "chgroot", "chgprivacy", "merge", "tag", "stype"), "curating"),
        "doubts": "backlog",
    },
    "Daily routine": {
        "ingest": "ingesting",
        "review": "reviewing",
        "site": "sites",
        "felt": "felt",
        "report": "reporting",
    },
    "Stations and waveforms": {
        "station": "stations",
        "network": "accounts",
        "waveform": "waveforms",
        "plot": "plotting",
    },
    "Location": {"model": "models", "locate": "locating", "relocate": "locating"},
    "Source parameters": {
        "magnitude": "magnitudes",
        "envelope": "envelopes",
        "spectral": "spectra",
        "scaling": "analysing",
        "settings": "analysing",
    },
    "Mechanisms and sequences": {
        **dict.fromkeys(("mechanism", "polarity", "stress"), "mechanisms"),
        "stats": "sequences",
    },
    "Publish": {"bulletin": "bulletins", "serve": "serving"},
    "Database": {
        **dict.fromkeys(("create", "upgrade", "server"), "database"),
        **dict.fromkeys(("backup", "check", "reset", "destroy", "import-legacy"), "upkeep"),
    },
    "Users": dict.fromkeys(("conf", "createuser", "removeuser", "users"), "accounts"),
    "As in the original NorDB": dict.fromkeys(("insertsta", "getsta", "insertresp", "getresp"), "original"),
}
