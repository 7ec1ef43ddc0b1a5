"""What flows through a network: electric power or hot water.

A medium turns a cable's physical data into all that the solver needs: a capacity, and a gradient of the path drop that
grows with the load. Loads are kilowatts here, and lengths metres.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.rules.cable import Cable
from instances.validation import amount

_LAMINAR = 2300  # Reynolds' number.
_PASCALS = 1e5  # In a bar.
_KELVIN = 273.15
_HOTTEST = 200.0  # Degrees C.
_HOTTEST_MEAN = 150.0  # Up to here, the density's correlation holds.


class Medium(ABC):
    max_drop: float | None
    drop_name: ClassVar[str]  # In a plan.
    drop_unit: ClassVar[tuple[str, float]]  # In which a person reads it, and the factor to that.
    nouns: ClassVar[tuple[str, str]]  # What its trade calls a root and the cables.

    @abstractmethod
    def require_data(self, cable: Cable) -> None:
        """Raises `InputError` if the cable lacks something that this medium needs."""

    @abstractmethod
    def capacity(self, cable: Cable) -> float:
        """It may be infinite."""

    @abstractmethod
    def gradient(self, cable: Cable, loads: Floats) -> Floats:
        """The path drop for each metre. It is NaN if the cable's data do not tell."""

    def drop_words(self, drop: float) -> str:
        unit, factor = self.drop_unit
        return f"{factor * drop:.4g} {unit}".replace(" %", "%")

    @abstractmethod
    def words(self) -> str: ...

    def link_fields(self, cable: Cable, loads: Floats) -> dict[str, Floats]:
        """What else a plan says of the links with this cable."""
        return {}

    def _keep_positive(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                vars(self)[name] = _positive(getattr(self, name), name)


def _positive(value: Any, what: str) -> float:
    number = amount(value, what)
    if number == 0:
        raise InputError(f"{what} is 0, but must be positive")
    return number


@dataclass(frozen=True)
class Electric(Medium):
    """A three-phase grid. Currents are taken at the lowest voltage allowed, which is on the safe side of a load flow.

    Parameters
    ----------
    voltage
        Volts between phases.
    max_drop
        A share of the voltage: 0.05 is 5%.
    """

    voltage: float
    _: KW_ONLY
    power_factor: float = 0.95
    max_drop: float | None = None

    drop_name = "voltage_drop"
    nouns = ("substation", "cables")
    drop_unit = "%", 100

    def __post_init__(self) -> None:
        vars(self).update(voltage=_positive(self.voltage, "voltage"))
        vars(self).update(power_factor=_positive(self.power_factor, "power_factor"))
        self._keep_positive("max_drop")
        if self.power_factor > 1:
            raise InputError(f"power_factor is the cosine of an angle, and so at most 1, not {self.power_factor:g}")
        if self.max_drop is not None and self.max_drop >= 1:
            raise InputError(f"max_drop is a share of the voltage, such as 0.05 for 5%, not {self.max_drop:g}")

    @property
    def _lowest_voltage(self) -> float:
        return self.voltage * (1 - (self.max_drop or 0.0))

    def require_data(self, cable: Cable) -> None:
        if cable.current is None and cable.capacity is None:
            raise InputError(f"cable {cable.name!r} has no current, which an electric grid needs")
        if cable.resistance is None and self.max_drop is not None:
            raise InputError(f"cable {cable.name!r} has no resistance, which a limit on the voltage drop needs")

    def capacity(self, cable: Cable) -> float:
        return math.sqrt(3) * self._lowest_voltage * (cable.current or math.inf) * self.power_factor / 1000

    def gradient(self, cable: Cable, loads: Floats) -> Floats:
        resistance = math.nan if cable.resistance is None else cable.resistance
        # A kilowatt times an ohm for each kilometre is a watt times an ohm for each metre.
        impedance = resistance + cable.reactance * math.tan(math.acos(self.power_factor))
        return loads * (impedance / (self.voltage * self._lowest_voltage))

    def words(self) -> str:
        return f"{self.voltage:g} V at a power factor of {self.power_factor:g}"


@dataclass(frozen=True)
class HotWater(Medium):
    """A supply pipe and a return pipe of one size in each trench, on level ground.

    The gradient is that of Darcy and Weisbach, with the friction of Swamee and Jain (1976). Water has its properties
    at the mean temperature: the density of Kell (1975), and the heat capacity and viscosity of the DIPPR correlations
    in Perry's Chemical Engineers' Handbook.

    Parameters
    ----------
    supply, back
        Degrees Celsius.
    max_drop
        Bar, over supply and return together.
    max_gradient, max_velocity
        Pascals for each metre of one pipe, and metres a second.
    """

    supply: float
    back: float
    _: KW_ONLY
    max_drop: float | None = None
    max_gradient: float | None = None
    max_velocity: float | None = None

    drop_name = "pressure_drop"
    nouns = ("plant", "pipes")
    drop_unit = "bar", 1

    def __post_init__(self) -> None:
        vars(self).update(supply=amount(self.supply, "the supply temperature"))
        vars(self).update(back=amount(self.back, "the return temperature"))
        self._keep_positive("max_drop", "max_gradient", "max_velocity")
        given = f"the temperatures {self.supply:g} and {self.back:g}"
        if self.supply <= self.back:
            raise InputError(f"{given} bring no heat: the supply comes first, and must be hotter than the return")
        if self.supply > _HOTTEST or self.mean > _HOTTEST_MEAN:
            raise InputError(
                f"{given} are too high for hot water; give degrees Celsius, with a supply of up to {_HOTTEST:g} "
                f"and a mean of up to {_HOTTEST_MEAN:g}"
            )

    @property
    def mean(self) -> float:
        return (self.supply + self.back) / 2

    @property
    def kelvin(self) -> float:
        return self.mean + _KELVIN

    @property
    def density(self) -> float:
        """In kg/m3."""
        terms = -280.54253e-12, 105.56302e-9, -46.170461e-6, -7.9870401e-3, 16.945176, 999.83952
        return float(np.polyval(terms, self.mean)) / (1 + 16.879850e-3 * self.mean)

    @property
    def heat_capacity(self) -> float:
        """In J/(kg K)."""
        return float(np.polyval((9.3701e-6, -0.014116, 8.125, -2090.1, 276370), self.kelvin)) / 18.015

    @property
    def viscosity(self) -> float:
        """In Pa s."""
        kelvin = self.kelvin
        return math.exp(-52.843 + 3703.6 / kelvin + 5.866 * math.log(kelvin) - 5.879e-29 * kelvin**10)

    def mass_flow(self, loads: Floats) -> Floats:
        """In kg/s."""
        return loads * (1000 / (self.heat_capacity * (self.supply - self.back)))

    def velocity(self, cable: Cable, loads: Floats) -> Floats:
        return self.mass_flow(loads) / (self.density * math.pi / 4 * self._bore(cable) ** 2)

    @staticmethod
    def _bore(cable: Cable) -> float:
        assert cable.diameter is not None
        return cable.diameter / 1000

    def pipe_gradient(self, cable: Cable, loads: Floats) -> Floats:
        """In Pa/m."""
        bore = self._bore(cable)
        velocity = self.velocity(cable, loads)
        reynolds = self.density * velocity * bore / self.viscosity
        term = cable.roughness / 1000 / (3.7 * bore) + 5.74 / np.maximum(reynolds, _LAMINAR) ** 0.9
        turbulent = 0.25 / np.log10(term) ** 2 * self.density * velocity**2 / (2 * bore)
        return np.where(reynolds < _LAMINAR, 32 * self.viscosity * velocity / bore**2, turbulent)

    def require_data(self, cable: Cable) -> None:
        if cable.diameter is None:
            raise InputError(f"pipe {cable.name!r} has no inner diameter, which hot water needs")
        if cable.roughness >= cable.diameter / 2:
            raise InputError(f"the roughness of pipe {cable.name!r} would fill it; give it and the diameter in mm")

    def capacity(self, cable: Cable) -> float:
        most = (self.max_velocity or math.inf) / float(self.velocity(cable, np.ones(1))[0])
        if self.max_gradient is None:
            return most
        # Each round narrows the range in which the gradient reaches its limit.
        low, high = 1e-12, 1e15
        for _ in range(7):
            loads = np.geomspace(low, high, 300)
            fitting = int(np.clip(np.count_nonzero(self.pipe_gradient(cable, loads) <= self.max_gradient), 1, 299))
            low, high = loads[fitting - 1 : fitting + 1].tolist()
        return min(most, low)

    def gradient(self, cable: Cable, loads: Floats) -> Floats:
        return 2 * self.pipe_gradient(cable, loads) / _PASCALS

    def link_fields(self, cable: Cable, loads: Floats) -> dict[str, Floats]:
        return {"velocity": self.velocity(cable, loads)}

    def words(self) -> str:
        limits = [
            f"{value:g} {unit}" for value, unit in ((self.max_gradient, "Pa/m"), (self.max_velocity, "m/s")) if value
        ]
        return f"hot water at {self.supply:g} and {self.back:g} C" + f" within {' and '.join(limits)}" * bool(limits)
