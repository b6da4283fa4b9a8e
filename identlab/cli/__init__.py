"""The `identlab` command. Each verb has a module, which is imported only when it is used."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

import typer

from identlab import catalogue
from identlab._importing import naming_namesakes
from identlab.kit.verbs import BAD_USAGE, FAILED, INTERRUPTED, CommandFailed, new_app

# verb: what it does. Its module has the same name, and a Typer `app`.
_VERBS = {
    "demo": "Watch function blocks at work in a simulated plant.",
    "new": "Write a small project to start from: a plant file, a block and a test.",
    "profibus": "Find and diagnose PROFIBUS stations, and read GSD files.",
    "serve": "Offer a simulated device to other programs.",
    "run": "Run a plant file, with your program or with one that reads tags.",
    "st": "Check and run Structured Text.",
    "report": "Turn a trace into an HTML page or a VCD file.",
    "check": "Check a block, a device or a recording against the rules.",
    "decode": "Explain captured bytes, field by field.",
    "monitor": "Listen on a running line, and never send.",
    "vectors": "Export the test vectors, or make some for your own command.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for Windows' small code pages
    try:
        with naming_namesakes():
            code = _run(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return code
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "identlab"
        message = error.format_message() if hasattr(error, "format_message") else str(error)
        message = message.replace("Value error, ", "")
        if "No such option" in message and context and hasattr(context.command, "commands"):
            message += "; options go after the last word of the command"
        return _complain(f"{' '.join(message.split())} (see '{command} --help')", BAD_USAGE)
    except CommandFailed as error:
        return _complain(str(error), FAILED)
    except ImportError as error:  # `python -m identlab` looks in the current folder first
        print(f"identlab: {error}", file=sys.stderr)
        return BAD_USAGE
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except OSError as error:  # files and ports have errors of their own, so this is stdout
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # drop what is unsent
        if isinstance(error, BrokenPipeError):
            return FAILED
        return _complain(f"cannot go on: {error}", BAD_USAGE)


def _run(arguments: list[str]) -> int:
    from specs.errors import IdentlabError
    from specs.status import Failure, Status

    verb = arguments[0] if arguments else None
    if verb is not None and (verb in _VERBS or verb in catalogue.verbs()):
        app, name = app_of(verb), f"identlab {verb}"
        arguments = arguments[1:]
    else:
        app, name, arguments = _overview(), "identlab", arguments or ["--help"]
    try:
        code = app(arguments, prog_name=name, standalone_mode=False)
    except Failure as failure:
        code = BAD_USAGE if failure.status is Status.BAD_INPUT else FAILED
        return _complain(f"{failure.status}: {failure.message}", code)
    except IdentlabError as error:
        return _complain(str(error), BAD_USAGE)
    return code if isinstance(code, int) else 0


def verbs() -> dict[str, str]:
    """Ours and the readers', in the order of `--help`."""
    return dict.fromkeys(("demo", "new"), "") | catalogue.verbs() | _VERBS


def app_of(verb: str) -> typer.Typer:
    if verb not in _VERBS:
        return catalogue.commands(verb)
    app: typer.Typer = import_module(f"identlab.cli.{verb}").app
    return app


def _overview() -> typer.Typer:
    app = new_app("Protocol stack, simulator and test bench for industrial RFID readers.")
    for verb, summary in verbs().items():
        app.command(verb, help=summary, short_help=summary)(lambda: None)

    @app.callback(invoke_without_command=True)
    def options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
        if version:
            from importlib import metadata

            print(f"identlab {metadata.version('identlab')}")

    return app


def _complain(message: str, code: int) -> int:
    from specs.text import printable

    print(f"identlab: {printable(message)}", file=sys.stderr)
    return code
