"""What a query returns: arrays with their coordinates and parameters."""

import math
import re
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from catalog.sampling.axes import Axis
from catalog.sampling.crs import CRS84, Crs

DIRECTION_STANDARD_NAME = re.compile(
    r"(\w+_(from|to)_direction(_\w+)?|direction_of_\w+|platform_(course|orientation))"
)
DIRECTION_NAME = re.compile(
    r"direction\b|direcci|richtung|(\b|wind|wave|w|m|cur)dir\d*\b"
    r"|\b(wd|dd|drct|mwd|heading|bearing|course|azimuth)\d*\b"
)
ANGLE_UNIT = re.compile(r"(°|º|(arc_|angular_)?deg(ree)?s?\.?|grad)[ _]?(t|true|n|north)?", re.I)
SPREAD_METHODS = ("standard_deviation", "variance", "range", "mean_absolute_deviation")
DIFFERENCE_NAME = re.compile(
    r"\b(anomal(y|ies)|anom|differences?|diff|spread|deviation|std|stdev|stddev|rmse|errors?"
    r"|uncertainty|depression|increment|perturbation|departure|amplitude|excess"
    r"|bias(?! (correct|adjust))|(?<!climate )change|"
    r"(?<!medium )(?<!long )(?<!short )(?<!extended )range)\b"
)


@dataclass(frozen=True)
class ParameterInfo:
    """What a parameter is, as its source describes it."""

    name: str
    label: str = ""
    description: str = ""
    unit: str = ""
    standard_name: str = ""
    data_type: str = "float"
    """`float` or `integer`. Either way the values are floats, with NaN for a gap."""
    categories: dict[int, str] = field(default_factory=dict)
    flags: bool = False
    """Whether the values are bit fields."""
    method: str = ""
    """How a value stands for its period, in CF's words, such as `mean`, `sum` or `point`."""
    duration: str = ""
    """The length of that period in ISO 8601, if every step's is the same."""
    flag_of: str = ""
    """The measurement whose quality it states, if it is a flag."""
    from_text: bool = False
    """Whether its categories were words in a table, so that their codes mean nothing alone."""
    grid_relative: bool = False
    """Whether it is a vector's component along the grid's x or y, and not east or north."""
    difference: bool = False
    """Whether it is known to be a difference of two values, whatever its names say."""
    water: bool = False
    """Whether it is known to be an amount of water, whatever its names say."""
    colours: dict[int, str] = field(default_factory=dict)
    """The colours that the file gives to its codes, as `#rrggbb`."""

    @property
    def words(self) -> str:
        """Its id, label and standard name as words in lower case, to tell its kind by."""
        return re.sub(r"[_-]", " ", f"{self.name}; {self.label}; {self.standard_name}").lower()

    @property
    def is_difference(self) -> bool:
        """Whether it is a difference or a spread, whose unit converts with no offset."""
        if self.difference or self.method in SPREAD_METHODS:
            return True
        return bool(DIFFERENCE_NAME.search(self.words))

    @property
    def is_direction(self) -> bool:
        """Whether it is an angle that is averaged round the circle. See also `full_turn`."""
        named = DIRECTION_STANDARD_NAME.fullmatch(self.standard_name.strip()) or (
            ANGLE_UNIT.fullmatch(self.unit.strip()) and DIRECTION_NAME.search(self.words)
        )
        return bool(named) and self.blends and not self.is_difference

    @property
    def full_turn(self) -> float:
        """The whole circle in a direction's unit."""
        return math.tau if self.unit.lower().startswith("rad") else 360.0

    @property
    def blends(self) -> bool:
        """Whether a mean of its values has a meaning."""
        return not (self.categories or self.flags or self.flag_of)


class Kind(Enum):
    GRID = auto()
    """`x` and `y` are ascending axes."""
    POSITIONS = auto()
    """Separate points, each a coverage of its own."""
    MULTIPOINT = auto()
    """Cells that are not in rows and columns."""
    TRAJECTORY = auto()
    """The vertices of lines; `starts` says where each begins."""
    SERIES = auto()
    """Observations, ordered by station, time and level; `starts` begins each station."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Parameters that share their coordinates.

    Each array of `values` has the shape `(*axes, y, x)` on a grid and `(*axes, points)` otherwise.
    """

    kind: Kind
    x: np.ndarray
    y: np.ndarray
    crs: Crs = CRS84
    axes: tuple[Axis, ...] = ()
    """Custom dimensions, then `t`, then `z`; each may be absent."""
    along: tuple[Axis, ...] = ()
    """`t` or `z` where it has one value for each point, and so is not in `axes`."""
    parameters: dict[str, ParameterInfo] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    inside: np.ndarray | None = None
    """Which cells of a grid are in the shape, if not all. The others are NaN; tables skip them."""
    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    """The first point of each line or station."""
    ids: tuple[str, ...] = ()
    """Of locations: one for each of `starts` (each point, of POSITIONS), or none."""
    labels: tuple[str, ...] = ()
    passing: np.ndarray | None = None
    """Where a filter is true, in the shape of the values. Tables leave out the other rows."""
    moving: bool = False
    """Whether, in a SERIES, `x` and `y` may change from row to row of one station."""

    @property
    def shape(self) -> tuple[int, ...]:
        cells = (len(self.y), len(self.x)) if self.kind is Kind.GRID else (len(self.x),)
        return (*map(len, self.axes), *cells)

    @property
    def size(self) -> int:
        """The number of values, over all parameters."""
        return math.prod(self.shape) * len(self.parameters)
