"""NorDB: a seismic observatory's catalog. The names in ``__all__`` are the interface that stays."""

from nordb.association.evidence import AssociationWindows
from nordb.backlog import Doubt, Refusal
from nordb.catalog import Catalog
from nordb.curation import Change, SolutionType
from nordb.database.embedded import EmbeddedServer, ServerStatus
from nordb.errors import (
    ConflictError,
    DatabaseError,
    InputError,
    InvalidValueError,
    NordbError,
    NotFoundError,
    SchemaError,
)
from nordb.exporting import ExportReport
from nordb.files import convert, from_obspy, read, to_obspy, validate, write
from nordb.problems import Problem
from nordb.records import (
    Action,
    Amplitude,
    Arrival,
    Comment,
    Explosion,
    FileReference,
    KeptLine,
    Macroseismic,
    Magnitude,
    Mechanism,
    Origin,
    Pick,
    Solution,
    SpectralFit,
    StationMagnitude,
)
from nordb.report import FileReport, Report
from nordb.searching import Event, Provenance, StoredSolution, Summary
from nordb.selection import Selection
from nordb.version import __version__

__all__ = [
    "Action",
    "Amplitude",
    "Arrival",
    "AssociationWindows",
    "Catalog",
    "Change",
    "Comment",
    "ConflictError",
    "DatabaseError",
    "Doubt",
    "EmbeddedServer",
    "Event",
    "Explosion",
    "ExportReport",
    "FileReference",
    "FileReport",
    "InputError",
    "InvalidValueError",
    "KeptLine",
    "Macroseismic",
    "Magnitude",
    "Mechanism",
    "NordbError",
    "NotFoundError",
    "Origin",
    "Pick",
    "Problem",
    "Provenance",
    "Refusal",
    "Report",
    "SchemaError",
    "Selection",
    "ServerStatus",
    "Solution",
    "SolutionType",
    "SpectralFit",
    "StationMagnitude",
    "StoredSolution",
    "Summary",
    "__version__",
    "convert",
    "from_obspy",
    "read",
    "to_obspy",
    "validate",
    "write",
]
