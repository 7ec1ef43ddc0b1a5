"""The one place where a file becomes text, and where errors get their file and line."""

import bz2
import codecs
import gzip
import io
import logging
import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from instances.about import About
from instances.errors import InputError
from instances.validation import MAX_COST, amount

logger = logging.getLogger("hybrid")

MAX_BYTES = 2**31
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
GEOPACKAGE = b"SQLite format 3"
SHAPEFILE = b"\x00\x00\x27\x0a"
FLATGEOBUF = b"fgb\x03"
PARQUET = b"PAR1\x15"
_BINARY = (ZIP, OLD_EXCEL, GEOPACKAGE, SHAPEFILE, FLATGEOBUF, PARQUET)
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")
_NOTES = re.compile(
    r"(?i)(.*/)?((read.?me|liesmich|licen[cs]e|lizenz|copying|notice|metadata)[^/]*|.*\.(pdf|md|qml|qmd))"
)
_BLOCK = 1 << 22
_HELD_BYTES = 1 << 28  # Unpacked data beyond this is first only counted, so that a refusal takes little memory.
FilePath = str | os.PathLike[str]


@dataclass
class Sheets:
    """The sheets that the user has named. All workbooks of a problem share them, and each takes one that it has."""

    wanted: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    offered: list[str] = field(default_factory=list)

    def among(self, names: list[str]) -> list[str]:
        wanted = {name.strip().casefold() for name in self.wanted}
        return [name for name in names if name.strip().casefold() in wanted]

    @property
    def unread(self) -> list[str]:
        return [name for name in self.wanted if not Sheets([name]).among(self.read)]


@dataclass
class Source:
    """A decoded file. Line numbers start at 1."""

    path: str
    text: str
    decimal: str | None = None  # The decimal mark, if the user named it.
    data: bytes = b""  # In place of the text, for a binary format.
    columns: Mapping[str, str] = field(default_factory=dict)  # The heading that the user named for a role.
    units: Mapping[str, str] = field(default_factory=dict)  # The unit that the user named for a heading.
    sheets: Sheets = field(default_factory=Sheets)
    with_loads: bool = False  # Whether the options ask for a problem with loads.
    with_link_loads: bool = False  # Whether that is a capacitated tree.
    with_medium: bool = False

    @cached_property
    def about(self) -> About:
        return About(self.path)

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """Number and text of each line that is not blank."""
        stripped = (line.replace("\xa0", " ").strip() for line in self.text.split("\n"))
        return [(number, line) for number, line in enumerate(stripped, 1) if line]

    @property
    def last_line(self) -> int:
        return self.lines[-1][0] if self.lines else 1

    def unzipped(self, name: str) -> bytes:
        """A file of a zip archive."""
        with _reading_zip(self.path), zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            return archive.read(name)

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(f"{self.path}{'' if not line else f', line {line}'}: {message}")

    def number(self, line: int, token: str, what: str) -> float:
        """A finite number of either sign."""
        if "," in token and NUMBER.fullmatch(token):
            if not self._decimal_commas:
                raise self.error(line, f"the comma in {token!r} could mark decimals or thousands; set --decimal")
            token = token.replace(",", "" if self.decimal == "." else ".")
        try:
            value = float(token.replace("_", "?"))
        except ValueError:
            raise self.error(line, f"{what} must be a number, not {token[:40]!r}") from None
        if not abs(value) <= MAX_COST:
            raise self.error(line, f"{what} is {'NaN' if math.isnan(value) else f'beyond {MAX_COST:g}'}")
        return value

    def cost(self, line: int, token: str, what: str = "the cost") -> float:
        value = self.number(line, token, what)
        try:
            return value if value >= 0 else amount(value, what)
        except InputError as error:
            raise self.error(line, str(error)) from None

    def count(self, line: int, token: str, what: str, most: int, least: int = 0) -> int:
        value = self.number(line, token, what)
        if value % 1 or value < least:
            raise self.error(line, f"{what} must be a whole number of at least {least}, not {token}")
        if value > most:
            raise self.error(line, f"{what} is {int(value):,}, over the limit of {most:,}")
        return int(value)

    def node(self, line: int, token: str, size: int) -> int:
        """The index of a node that the file numbers from 1."""
        value = self.number(line, token, "a node")
        if value % 1 or not 1 <= value <= size:
            raise self.error(line, f"unknown node {token}; the nodes are 1 to {size}")
        return int(value) - 1

    @cached_property
    def _decimal_commas(self) -> bool:
        tokens = (token for token in fields(self.text) if "," in token and NUMBER.fullmatch(token))
        return self.decimal is not None or any(not THOUSANDS_OR_DECIMALS.fullmatch(token) for token in tokens)


def fields(line: str) -> list[str]:
    """The words of a line of a benchmark file."""
    return line.replace(";", " ").split()


def open_source(path: FilePath, encoding: str | None = None, decimal: str | None = None) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    data = read_bytes(_example(path) or Path(path))
    if data.startswith(ZIP):
        data = _unzipped(path, data)
    return source_of_bytes(str(path), data, encoding, decimal)


def source_of_bytes(path: str, data: bytes, encoding: str | None = None, decimal: str | None = None) -> Source:
    if data.startswith(_BINARY) or data[6:15] == b"OSMHeader":
        return Source(path, "", decimal, data)
    text = _decode(path, data, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\n\ufeff", "\n")  # Each of several files that were joined has its byte-order mark.
    if text.startswith("```"):  # As copied from a chat or a notebook.
        text = re.sub(r"(?m)^```\w*$", "", text)
    source = Source(path, text, decimal)
    if not source.text.strip():
        raise source.error(None, "the file is empty")
    if "\0" in source.text:
        raise source.error(None, "this is not a text file")
    return source


def _example(path: FilePath) -> Path | None:
    """The bundled file that a name such as "example:valley" stands for."""
    if not str(path).startswith("example:") or os.path.exists(path):
        return None
    examples = {f"example:{file.stem}": file for file in sorted((Path(__file__).parents[1] / "examples").iterdir())}
    if str(path) not in examples:
        raise InputError(f"there is no {path}; choose from {', '.join(examples)}")
    return examples[str(path)]


def read_bytes(path: Path) -> bytes:
    """Unpacked, if the file is packed with gzip or bzip2."""
    packing = ""
    try:
        with path.open("rb") as file:
            head = file.peek(10)[:10]
            packing = "gzip" if head.startswith(b"\x1f\x8b") else "bzip2" if _BZIP2.match(head) else ""
            if file.seekable():
                _within_limit(path, os.fstat(file.fileno()).st_size)
            unpack: Any = gzip.open if packing == "gzip" else bz2.open
            stream = unpack(file) if packing else file
            return _read_within_limit(path, stream, can_reread=bool(packing) and file.seekable())
    except (EOFError, zlib.error, OSError) as error:
        cause = getattr(error, "strerror", None) or f"the {packing} data is truncated or damaged"
        raise InputError(f"{path}: {cause}") from None


def _read_within_limit(path: Path, stream: Any, can_reread: bool) -> bytes:
    blocks = []
    size = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        _within_limit(path, size)
        if size <= _HELD_BYTES or not can_reread:
            blocks.append(block)
    if size > _HELD_BYTES and can_reread:
        blocks.clear()
        stream.seek(0)
        return stream.read(size)
    return b"".join(blocks)


def _within_limit(path: FilePath, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: the file, unpacked, is over the limit of {MAX_BYTES:,} bytes")


def _unzipped(path: FilePath, data: bytes) -> bytes:
    """The one file in an archive, beside any notes. A workbook or a shapefile has several, and stays as it is."""
    with _reading_zip(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir() and "__MACOSX" not in member.filename]
        _within_limit(path, sum(member.file_size for member in members))
        members = [member for member in members if not _NOTES.fullmatch(member.filename)] or members
        return archive.read(members[0]) if len(members) == 1 else data


@contextmanager
def _reading_zip(path: FilePath) -> Iterator[None]:
    try:
        yield
    except UnicodeDecodeError:
        raise InputError(f"{path}: a file in the zip archive has a name that is not valid; unpack it") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, NotImplementedError) as error:
        raise InputError(f"{path}: the zip data is truncated, damaged or locked ({error})") from None


def _decode(path: str, data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise InputError(f"{path}, line {line}: the file is not valid {encoding}") from None
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf-?8))([\w-]+)""", data)
    if not declared and re.search("[\xa0-\u024f]", data.decode("utf-8", "ignore")):
        raise InputError(f"{path}, line {line}: the file mixes UTF-8 with another encoding; mend it, or set --encoding")
    try:
        text = data.decode(declared[1].decode() if declared else "cp1252")
    except (UnicodeDecodeError, LookupError):
        raise InputError(f"{path}, line {line}: the encoding is unknown; name it with --encoding") from None
    if not declared:
        logger.warning(
            "%s, line %d: not UTF-8, so read as Windows-1252; if names look wrong, set --encoding", path, line
        )
    return text
