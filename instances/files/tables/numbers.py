"""Numbers as people write them: with either decimal mark, with marks for thousands, and with a unit."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.files.text import THOUSANDS_OR_DECIMALS
from instances.units import is_unit
from instances.words import name_key

_GROUPING = re.compile(r"[+-]?\d{1,3}([ '’\xa0\u202f]\d{3})+([.,]\d*)?")
_PLAIN = {ord("−"): "-"} | {code + 0xFEE0: code for code in range(0x2B, 0x3A)}  # Also full-width digits and marks.
_DIGITS = r"[+-]?[.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?"
_BARE = re.compile(_DIGITS)
_WITH_UNIT = re.compile(rf"([^\d+.,-]*?) ?({_DIGITS}) ?(\D.*)?")


class Number(str):
    """A cell that its format stores as a number, so that its decimal mark is not in doubt."""

    value: float

    @staticmethod
    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_) or not isinstance(value, int | float | np.number):
            return "" if value is None else str(value).strip()
        value = value.item() if isinstance(value, np.number) else value
        if value != value:
            return ""
        cell = Number(int(value) if abs(value) < 1e15 and value % 1 == 0 else value)
        cell.value = value
        return cell


def split_unit(cell: str) -> tuple[str, str]:
    """The digits of a cell and its unit, as of "40 kW" or "€ 950/m". Any other cell stays whole."""
    if isinstance(cell, Number) or _BARE.fullmatch(cell):
        return cell, ""
    cell = name_key(cell).translate(_PLAIN).removesuffix("°").rstrip()
    parts = _WITH_UNIT.fullmatch(cell)
    if parts and is_unit(unit := f"{parts[1]} {parts[3] or ''}".strip()):
        return parts[2], unit
    return cell, ""


def is_number(cell: str) -> bool:
    return _BARE.fullmatch(split_unit(cell)[0]) is not None


def shown_mark(cells: Iterable[str], *, are_small: bool = False) -> str | None:
    """The decimal mark of the first cell that leaves no doubt. Numbers that `are_small` never have thousands."""
    for cell in cells:
        if isinstance(cell, Number) or cell.isdigit():
            continue
        digits = split_unit(cell)[0]
        marks = re.findall("[.,]", digits) if re.fullmatch(r"[^a-df-z]*", digits, re.IGNORECASE) else []
        if marks and (are_small or not THOUSANDS_OR_DECIMALS.fullmatch(digits)):
            return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
    return None


def with_point(digits: str, decimal: str) -> str:
    """With a decimal point, and without marks for thousands."""
    if _GROUPING.fullmatch(digits):
        digits = re.sub(r"[^\d+,.-]", "", digits)
    thousands = "." if decimal == "," else ","
    if thousands in digits and re.fullmatch(r"[\d.,+-]+", digits):
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{decimal}\d*)?", digits):
            raise InputError(f"{digits!r} does not fit the decimal mark {decimal!r} of this file")
        digits = digits.replace(thousands, "")
    return digits.replace(decimal, ".")
