"""From the options to a medium and a simultaneity."""

from dataclasses import replace
from typing import Any

from instances.errors import InputError
from instances.files.options import ReadOptions, flag
from instances.rules.media import Electric, HotWater, Medium
from instances.rules.simultaneity import Simultaneity
from instances.validation import amount

# By option: the field of the medium that it sets.
_ELECTRIC = {"voltage": "voltage", "power_factor": "power_factor", "max_voltage_drop": "max_drop"}
_WATER = {
    "temperatures": "",
    "max_pressure_drop": "max_drop",
    "max_gradient": "max_gradient",
    "max_velocity": "max_velocity",
}


def physics_arguments(options: ReadOptions, saved: Medium | None = None) -> dict[str, Any]:
    """The options change what they name of a `saved` medium."""
    simultaneity = options.simultaneity
    if not isinstance(simultaneity, Simultaneity | None):
        simultaneity = Simultaneity(*_pair(simultaneity, "--simultaneity takes FLOOR,EXPONENT, such as 0.07,0.75"))
    return {"simultaneity": simultaneity, "medium": _medium(options, saved), "max_parallel": options.max_parallel}


def _medium(options: ReadOptions, saved: Medium | None) -> Medium | None:
    given = options.given()
    electric, water = ([name for name in names if name in given] for names in (_ELECTRIC, _WATER))
    if electric and water:
        raise InputError(
            f"{flag(electric[0])} is for an electric grid, and {flag(water[0])} for hot water; leave one out"
        )
    fields: dict[str, Any]
    if electric:
        fields = {
            _ELECTRIC[name]: _share(given[name]) if name == "max_voltage_drop" else given[name] for name in electric
        }
        if isinstance(saved, Electric):
            return replace(saved, **fields)
        if options.voltage is None:
            raise InputError(f"{flag(electric[0])} needs --voltage V, the volts between phases")
        return Electric(**fields)
    if water:
        fields = {_WATER[name]: given[name] for name in water if _WATER[name]}
        if options.temperatures is not None:
            usage = "--temperatures takes SUPPLY,RETURN in degrees Celsius, such as 80,50"
            fields["supply"], fields["back"] = _pair(options.temperatures, usage)
        if isinstance(saved, HotWater):
            return replace(saved, **fields)
        if options.temperatures is None:
            raise InputError(f"{flag(water[0])} needs --temperatures SUPPLY,RETURN, such as 80,50")
        return HotWater(**fields)
    return saved


def _pair(given: Any, usage: str) -> tuple[float, float]:
    try:
        first, second = map(float, given.replace("/", ",").split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(f"{usage}, not {given!r}") from None
    return first, second


def _share(given: Any) -> float:
    text = str(given).strip()
    number = amount(text.removesuffix("%"), "--max-voltage-drop")
    if text.endswith("%"):
        return float(f"{number / 100:.15g}")
    if number >= 1:
        raise InputError(f"--max-voltage-drop {text} could be volts or percent; give {text}%, or a share such as 0.05")
    return number
