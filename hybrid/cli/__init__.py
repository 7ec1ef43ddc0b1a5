"""The command line. It imports nothing heavy before the arguments are read, so that `--help` is instant."""

import os
import sys
from collections.abc import Sequence

from hybrid.cli.grammar import build_parser
from hybrid.cli.problem_flags import KINDS
from hybrid.shadowing import require_own_packages

__all__ = ["KINDS", "build_parser", "main"]


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        require_own_packages()
    except ImportError as error:
        print(f"hybrid: error: {error}", file=sys.stderr)
        return 2
    from instances.errors import InputError
    from instances.words import printable

    try:
        from hybrid.cli import commands

        for stream in (sys.stdout, sys.stderr):  # A name that the terminal cannot show must not end the run.
            getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
        status = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return int(status)
    except (InputError, MemoryError) as error:
        print(
            f"hybrid: error: {printable(error) if isinstance(error, InputError) else 'out of memory'}", file=sys.stderr
        )
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("hybrid: interrupted", file=sys.stderr)
        return 130
