"""A file of JSON lines that is only appended to, and survives being cut off at any byte."""

import json
import os
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import FORMAT_VERSION

_OPENING = b'{"format_version":'


class Journal:
    """The rows by their `job` key. Of rows with the same key, the last counts."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self.rows: dict[str, dict[str, Any]] = {}
        try:
            self.path.touch()
            self._load()
        except OSError as error:
            raise InputError(f"{path}: cannot write: {error.strerror}") from None

    def _load(self) -> None:
        data = self.path.read_bytes()
        lines = data.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                row = json.loads(line) if line.strip() else None
                if row is not None and row["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{self.path}, line {number}: this row needs a newer hybrid-netdesign")
                self.rows |= {} if row is None else {row["job"]: row}
            except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
                cut_off = isinstance(error, json.JSONDecodeError) and line.strip()[: len(_OPENING)] in _OPENING
                if not cut_off:
                    raise InputError(f"{self.path}, line {number}: not a row of a batch; choose another file") from None
                if not b"".join(lines[number:]).strip():
                    os.truncate(self.path, sum(len(before) + 1 for before in lines[: number - 1]))
                    return
        if lines[-1]:
            self._write("\n")

    def append(self, row: dict[str, Any]) -> None:
        self._write(json.dumps({"format_version": FORMAT_VERSION} | row, allow_nan=False) + "\n")
        self.rows[row["job"]] = row

    def _write(self, text: str) -> None:
        try:
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot write: {error.strerror}") from None
