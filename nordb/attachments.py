"""What the catalog knows of a solution beyond its own values, and adds to it on export."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from nordb import results
from nordb.database.connection import Database
from nordb.database.solutions import id_array, load_solutions, load_sources
from nordb.formats.entry import SourceText
from nordb.records import Comment, Solution
from nordb.results import Result

# Helsinki's mark, and the word that NorDB's own reader looks for.
FELT_COMMENT = "FELT"


@dataclass
class Attachment:
    """``felt`` says that linked reports make the event felt, and that the solution does not say so itself."""

    results: list[Result] = field(default_factory=list)
    felt: bool = False


def current_attachments(database: Database, solution_ids: Sequence[int]) -> dict[int, Attachment]:
    """Only for the solutions that have any."""
    found: dict[int, Attachment] = {}
    for result in results.current(database, solution_ids):
        found.setdefault(result.solution_id, Attachment()).results.append(result)
    felt = "SELECT id FROM solution WHERE id = ANY(%s) AND NOT felt AND root_id IN (SELECT root_id FROM felt_root)"
    for solution_id in database.column(felt, [id_array(solution_ids)]):
        found.setdefault(solution_id, Attachment()).felt = True
    return found


def load_for_export(
    database: Database,
    solution_ids: Sequence[int],
    attachments: dict[int, Attachment],
    verbatim_ids: Sequence[int],
    verbatim_formats: Sequence[str],
) -> tuple[dict[int, Solution], dict[int, SourceText]]:
    """Each solution as its source text, if it may go out as that and has nothing attached; otherwise as values."""
    bare_ids = [each for each in verbatim_ids if each not in attachments]
    sources = load_sources(database, bare_ids, verbatim_formats) if verbatim_formats else {}
    solutions = load_solutions(database, [each for each in solution_ids if each not in sources])
    for solution_id in attachments.keys() & solutions.keys():
        solution, attachment = solutions[solution_id], attachments[solution_id]
        for result in attachment.results:
            results.add_magnitude(solution, result)
        if attachment.felt:
            solution.comments.append(Comment(FELT_COMMENT))
    return solutions, sources
