"""Questions to the user. Without a terminal nothing is prompted, and an answer may be piped in as a line."""

import select
import sys
from contextlib import suppress

import click

yes_option = click.option("--yes", is_flag=True, help="Do not ask for confirmation.")

_PIPE_WAIT_S = 5


def ask(question: str, otherwise: str, default: str | None = None, secret: bool = False) -> str:
    """``otherwise`` tells a script how to give the answer."""
    if sys.stdin.isatty():
        return str(click.prompt(question, default, hide_input=secret, confirmation_prompt=secret, err=True))
    answer = _piped_line() or default
    if answer is None:
        raise click.UsageError(otherwise)
    return answer


def _piped_line() -> str:
    """An open pipe that no one writes to must not hang a nightly job."""
    state = click.get_current_context().meta
    with suppress(OSError, ValueError):
        if not state.get("answers are piped") and not select.select([sys.stdin], [], [], _PIPE_WAIT_S)[0]:
            return ""
    state["answers are piped"] = True
    return sys.stdin.readline().rstrip("\r\n")


def confirm(question: str, yes: bool) -> None:
    if not yes and ask(f"{question} (yes/no)", f"{question} Give --yes to confirm.").lower() not in ("y", "yes"):
        raise click.ClickException("nothing was changed")
