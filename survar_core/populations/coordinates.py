"""Longitudes and latitudes: their checks, and their projection to a plane."""

import numpy as np

from ..common.arrays import Array, Floats
from ..common.errors import InputError, counted, some

PROJECTED = "Longitude and latitude are projected to an equal-area plane that is centred on the frame, and distances are measured there."
#: Of the sphere with the Earth's area, in metres.
_RADIUS = 6_371_007.0


def require_degrees(
    lon: Floats, lat: Floats, names: tuple[str, str], where: Array, kind: str
) -> None:
    """`where` names each row in a message, and `kind` says what those names are."""
    for name, values, low, high in ((names[1], lat, -90, 90), (names[0], lon, -180, 360)):
        if not (wrong := (values < low) | (values > high)).any():
            continue
        cure = "Correct these, or give projected coordinates as east and north."
        if np.abs(lon).max() <= 90 and np.abs(lat).max() <= 180 and wrong.mean() > 0.1:
            cure = f"“{names[0]}” and “{names[1]}” seem to be swapped."
        raise InputError(
            f"“{name}” must be from {low} to {high} degrees, but has {counted(wrong.sum(), 'other value')} "
            f"({some([f'{it:g}' for it in values[wrong][:3]])}), at {kind} {some(where[wrong])}. {cure}"
        )


def projected(lon: Floats, lat: Floats) -> Floats:
    """Returns metres east and north, by Lambert's azimuthal equal-area projection (Snyder 1987, chapter 24).

    The centre is the mean direction of the points, so the 180th meridian is no edge.
    """
    lam, phi = np.radians(lon), np.radians(lat)
    x, y, z = (
        it.mean() for it in (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi))
    )
    lam, phi0 = lam - np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    towards = np.cos(phi) * np.cos(lam)
    cosine = np.sin(phi0) * np.sin(phi) + np.cos(phi0) * towards
    scale = _RADIUS * np.sqrt(2 / np.maximum(1 + cosine, 1e-12))
    north = np.cos(phi0) * np.sin(phi) - np.sin(phi0) * towards
    return scale[:, None] * np.column_stack([np.cos(phi) * np.sin(lam), north])
