"""What every verb of the command line shares: its settings and its exit codes."""

import typer

FAILED, BAD_USAGE, INTERRUPTED = 1, 2, 130


class CommandFailed(Exception):
    """Ends a verb with its text and exit code 1, where no job's status tells the cause."""


def new_app(help_text: str | None = None) -> typer.Typer:
    """A Typer app with the settings that all verbs share."""
    return typer.Typer(
        help=help_text,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
