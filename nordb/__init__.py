"""NorDB: a seismic observatory's catalog. The names in ``__all__`` are the interface that stays."""

import importlib
from typing import TYPE_CHECKING, Any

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
    PermissionDeniedError,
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
from nordb.results import Result, StationResult
from nordb.searching import Event, Provenance, StoredSolution, Summary
from nordb.selection import Selection
from nordb.version import __version__

if TYPE_CHECKING:
    from nordb.accounts import Account
    from nordb.bulletins.content import Edition, Publication
    from nordb.bulletins.settings import BulletinSettings
    from nordb.calibrations import Attenuation, Calibration, SiteTerm
    from nordb.felt.matching import FeltCell, Proposal
    from nordb.felt.reports import FeltReport, FeltSettings
    from nordb.felt.service import CauseCount
    from nordb.formats.model_files import read_velocity_model
    from nordb.ingestion.journal import IngestRefusal, IngestReport, IngestRun
    from nordb.ingestion.settings import IngestSettings
    from nordb.ingestion.steps import StepFailure
    from nordb.legacy.importing import LegacyReport
    from nordb.review.classes import AutomaticClass
    from nordb.review.comparison import Comparison
    from nordb.review.days import Outstanding, ReviewDay
    from nordb.review.verdicts import Verdict
    from nordb.review.worklist import WorkItem
    from nordb.scope import ExceptedSite, Scope
    from nordb.searching import Overview
    from nordb.settings import load_settings
    from nordb.sites.marking import SiteMark
    from nordb.sites.register import Site
    from nordb.sites.settings import SiteSettings
    from nordb.stations.epochs import Channel, Station
    from nordb.stations.finding import StationFinder, StationMatch
    from nordb.stations.service import NetworkEntry, StationReport, UnmatchedStation
    from nordb.trimming import Detail
    from nordb.upkeep.backups import Backup
    from nordb.upkeep.checking import CheckReport, Finding
    from nordb.velocity_models import Layer, StationCorrection, VelocityModel
    from nordb.waveforms.indexing import IndexReport
    from nordb.waveforms.service import Coverage

# Imported on first use, so that a search does not wait for them.
_LATER = {
    "nordb.accounts": "Account",
    "nordb.bulletins.content": "Edition Publication",
    "nordb.bulletins.settings": "BulletinSettings",
    "nordb.calibrations": "Attenuation Calibration SiteTerm",
    "nordb.felt.matching": "FeltCell Proposal",
    "nordb.felt.reports": "FeltReport FeltSettings",
    "nordb.felt.service": "CauseCount",
    "nordb.formats.model_files": "read_velocity_model",
    "nordb.ingestion.journal": "IngestRefusal IngestReport IngestRun",
    "nordb.ingestion.settings": "IngestSettings",
    "nordb.ingestion.steps": "StepFailure",
    "nordb.legacy.importing": "LegacyReport",
    "nordb.review.classes": "AutomaticClass",
    "nordb.review.comparison": "Comparison",
    "nordb.review.days": "Outstanding ReviewDay",
    "nordb.review.verdicts": "Verdict",
    "nordb.review.worklist": "WorkItem",
    "nordb.scope": "ExceptedSite Scope",
    "nordb.searching": "Overview",
    "nordb.settings": "load_settings",
    "nordb.sites.marking": "SiteMark",
    "nordb.sites.register": "Site",
    "nordb.sites.settings": "SiteSettings",
    "nordb.stations.epochs": "Channel Station",
    "nordb.stations.finding": "StationFinder StationMatch",
    "nordb.stations.service": "NetworkEntry StationReport UnmatchedStation",
    "nordb.trimming": "Detail",
    "nordb.upkeep.backups": "Backup",
    "nordb.upkeep.checking": "CheckReport Finding",
    "nordb.velocity_models": "Layer StationCorrection VelocityModel",
    "nordb.waveforms.indexing": "IndexReport",
    "nordb.waveforms.service": "Coverage",
}

__all__ = [
    "Account",
    "Action",
    "Amplitude",
    "Arrival",
    "AssociationWindows",
    "Attenuation",
    "AutomaticClass",
    "Backup",
    "BulletinSettings",
    "Calibration",
    "Catalog",
    "CauseCount",
    "Change",
    "Channel",
    "CheckReport",
    "Comment",
    "Comparison",
    "ConflictError",
    "Coverage",
    "DatabaseError",
    "Detail",
    "Doubt",
    "Edition",
    "EmbeddedServer",
    "Event",
    "ExceptedSite",
    "Explosion",
    "ExportReport",
    "FeltCell",
    "FeltReport",
    "FeltSettings",
    "FileReference",
    "FileReport",
    "Finding",
    "IndexReport",
    "IngestRefusal",
    "IngestReport",
    "IngestRun",
    "IngestSettings",
    "InputError",
    "InvalidValueError",
    "KeptLine",
    "Layer",
    "LegacyReport",
    "Macroseismic",
    "Magnitude",
    "Mechanism",
    "NetworkEntry",
    "NordbError",
    "NotFoundError",
    "Origin",
    "Outstanding",
    "Overview",
    "PermissionDeniedError",
    "Pick",
    "Problem",
    "Proposal",
    "Provenance",
    "Publication",
    "Refusal",
    "Report",
    "Result",
    "ReviewDay",
    "SchemaError",
    "Scope",
    "Selection",
    "ServerStatus",
    "Site",
    "SiteMark",
    "SiteSettings",
    "SiteTerm",
    "Solution",
    "SolutionType",
    "SpectralFit",
    "Station",
    "StationCorrection",
    "StationFinder",
    "StationMagnitude",
    "StationMatch",
    "StationReport",
    "StationResult",
    "StepFailure",
    "StoredSolution",
    "Summary",
    "UnmatchedStation",
    "VelocityModel",
    "Verdict",
    "WorkItem",
    "__version__",
    "convert",
    "from_obspy",
    "load_settings",
    "read",
    "read_velocity_model",
    "to_obspy",
    "validate",
    "write",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _LATER.items():
            if name in names.split():
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'nordb' has no attribute {name!r}")
