"""Statistics of a sequence: completeness, b-value, rates and moment."""

from nordb_analysis.statistics.sequence import Sequence, load_sequence
from nordb_analysis.statistics.settings import StatsSettings
from nordb_analysis.statistics.summaries import grouped_statistics, statistics

__all__ = ["Sequence", "StatsSettings", "grouped_statistics", "load_sequence", "statistics"]
