"""Reading, checking and writing event files, with no database."""

from collections.abc import Iterable, Iterator

from nordb.errors import InputError
from nordb.formats.entry import Losses, Outgoing, WriteOptions
from nordb.formats.inputs import InputPath
from nordb.formats.reading import ReadOptions
from nordb.formats.writing import Destination, format_of, open_output, write_events
from nordb.records import Solution
from nordb.report import ProblemHandler, Progress, Report
from nordb.scanning import Scan


def read(
    paths: InputPath | Iterable[InputPath],
    *,
    encoding: str | None = None,
    strict: bool = False,
    on_problem: ProblemHandler | None = None,
) -> Iterator[Solution]:
    """The solutions in files or folders. A refused event raises InputError, unless ``on_problem`` is given."""
    for file in Scan(paths, ReadOptions(encoding, strict), Report(on_problem=on_problem), None):
        for entry in file.entries:
            if entry.solution is not None:
                yield entry.solution
            elif on_problem is None:
                problem = next(problem for problem in entry.problems if problem.severity == "refused")
                raise InputError(problem.file, problem.message, line=problem.line)


def validate(
    paths: InputPath | Iterable[InputPath],
    *,
    encoding: str | None = None,
    strict: bool = False,
    on_problem: ProblemHandler | None = None,
    progress: Progress | None = None,
) -> Report:
    """Read files as ``Catalog.insert`` would, and report on them."""
    report = Report(on_problem=on_problem)
    for file in Scan(paths, ReadOptions(encoding, strict), report, progress):
        try:
            for _ in file.entries:
                pass
        except InputError as error:
            report.refuse_file(file.report, error)
    return report


def write(
    solutions: Iterable[Solution],
    destination: Destination,
    format: str | None = None,
    *,
    encoding: str | None = None,
) -> Losses:
    """Write solutions from their values. Returns the counts of what the format could not hold."""
    with open_output(destination) as out:
        format_name = format or format_of(destination) or "nordic"
        return write_events(map(Outgoing, solutions), out, format_name, WriteOptions(encoding))
