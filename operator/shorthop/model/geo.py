"""Points on Earth and the distances between them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from shorthop.api.schema import Location
from shorthop.model import Floats

_EARTH_RADIUS_KM = 6371.0


class Point(NamedTuple):
    """Degrees north and east."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, location: Location | None) -> Self | None:
        return cls(location.latitude, location.longitude) if location else None


NOWHERE = Point(np.nan, np.nan)


def directions(points: Sequence[Point | None]) -> Floats:
    """Unit vectors from the Earth's centre."""
    latitude, longitude = np.radians([point or NOWHERE for point in points]).T
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], 1)


def distance_km(origins: ArrayLike, targets: ArrayLike) -> Floats:
    """Great-circle distance between points, or broadcast arrays of them. Infinite for NOWHERE."""
    start, end = np.radians(origins), np.radians(targets)
    haversine = (
        np.sin((end[..., 0] - start[..., 0]) / 2) ** 2
        + np.cos(start[..., 0])
        * np.cos(end[..., 0])
        * np.sin((end[..., 1] - start[..., 1]) / 2) ** 2
    )
    distance = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return np.where(np.isnan(distance), np.inf, distance)
