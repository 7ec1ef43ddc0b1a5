"""Versioned JSON files: atomic writing, and careful reading."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files.text import FilePath, Source

FORMAT_VERSION = 1  # Of results and batch rows. A problem names its own.
NEWEST_VERSION = 4


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a scratch path to write to, and move it over `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name[-100:]}")
    try:
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            yield Path(path)  # A device or a pipe cannot be replaced.
            return
        scratch.touch()
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_json(path: FilePath, document: dict[str, Any]) -> None:
    text = json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def parse_json(source: Source) -> Any:
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"broken or truncated JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise source.error(None, "the JSON is nested too deeply or holds an absurd number") from None


def require_saved(source: Source, document: Any) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("format_version"), int):
        raise source.error(None, "this is not a saved problem or result: format_version is missing")
    if document["format_version"] > NEWEST_VERSION:
        raise source.error(None, f"format_version {document['format_version']} needs a newer hybrid-netdesign")


@contextmanager
def interpreting(source: Source) -> Iterator[None]:
    """Report a document of the wrong shape as bad input."""
    try:
        yield
    except InputError as error:
        raise source.error(None, str(error)) from None
    except KeyError as error:
        raise source.error(None, f"the field {error} is missing") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise source.error(None, f"a field has the wrong form: {error}") from None
