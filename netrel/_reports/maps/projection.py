"""From longitude and latitude to a plane on which distances look right."""

from __future__ import annotations

import numpy as np

from netrel._ext.arrays import Floats

_WIDEST_REGION = np.radians(60)  # from its middle; beyond that it is a map of the world


def is_on_earth(places: Floats, declared: bool | None) -> bool:
    """Return whether coordinates are longitudes and latitudes.

    Many files call degrees x and y. If the file does not say, the values decide: whole numbers are
    taken for a diagram's.
    """
    x, y = places.T
    is_in_range = (x >= -180).all() and (x <= 360).all() and (np.abs(y) <= 90).all()
    return bool(
        is_in_range and ((places != places.round()).any() if declared is None else declared)
    )


def projected(places: Floats) -> Floats:
    """Azimuthal equidistant about a region's middle, or equirectangular for the world."""
    longitude, latitude = np.radians(_unbroken(places[:, 0])), np.radians(places[:, 1])
    east = longitude - (longitude.min() + longitude.max()) / 2
    middle = (latitude.min() + latitude.max()) / 2
    outward = np.cos(latitude) * np.cos(east)
    x = np.cos(latitude) * np.sin(east)
    y = np.cos(middle) * np.sin(latitude) - np.sin(middle) * outward
    arc = np.arctan2(np.hypot(x, y), np.sin(middle) * np.sin(latitude) + np.cos(middle) * outward)
    if arc.max() > _WIDEST_REGION:
        return np.column_stack([east * np.cos(np.abs(latitude).mean()), latitude])
    return np.asarray(np.column_stack([x, y]) / np.sinc(arc / np.pi)[:, None])


def _unbroken(longitude: Floats) -> Floats:
    """Cut the globe where it is emptiest, so that a network across 180° stays in one piece."""
    turned = longitude % 360
    rising = np.sort(turned)
    start = rising[np.argmax(np.diff(rising, prepend=rising[-1] - 360))]
    return np.asarray((turned - start) % 360)
