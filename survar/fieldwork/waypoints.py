"""A field list for a map or a GPS receiver: GeoJSON (RFC 7946) and GPX 1.1, both in degrees."""

import json
import re
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from survar_core.populations.population import COORDINATE_ROLES, Population

from ..reading.guessing import degrees_among

#: Characters that XML cannot hold.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def degrees_of(frame: Population) -> tuple[str, ...]:
    """Returns the names of longitude and latitude, if the frame has them, with a role or without."""
    if frame.lon is not None:
        return frame.name("lon"), frame.name("lat")
    return () if frame.east is None else degrees_among(frame.columns)


def coordinates_of(frame: Population) -> list[str]:
    """Returns the names of the columns that tell a crew where to go."""
    own = [frame.name(it) for it in COORDINATE_ROLES if getattr(frame, it) is not None]
    return list(dict.fromkeys([*degrees_of(frame), *own]))


class Waypoints(NamedTuple):
    """`table` is a field list, and the others name its columns."""

    table: pd.DataFrame
    ids: str
    lon: str
    lat: str
    #: The column with each spare site's place in the order, if there are any.
    spare: str | None = None
    stratum: str | None = None

    @property
    def positions(self) -> list[tuple[float, float]]:
        lon = self.table[self.lon].where(lambda it: it < 180, lambda it: it - 360)
        return list(zip(lon.round(9).tolist(), self.table[self.lat].tolist(), strict=True))

    def geojson(self) -> bytes:
        """The properties are the list's columns, so that a map program can collect the answers."""
        rows = json.loads(self.table.to_json(orient="records", double_precision=15))
        features = [
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": row}
            for at, row in zip(self.positions, rows, strict=True)
        ]
        return json.dumps({"type": "FeatureCollection", "features": features}).encode()

    def gpx(self) -> bytes:
        about = {
            "version": "1.1",
            "creator": "SurVar",
            "xmlns": "http://www.topografix.com/GPX/1/1",
        }
        root = ElementTree.Element("gpx", about)
        rows = self.table.to_dict("records")
        for (lon, lat), row in zip(self.positions, rows, strict=True):
            is_spare = self.spare is not None and pd.notna(row[self.spare])
            name = f"{row[self.ids]} spare {row[self.spare]}" if is_spare else str(row[self.ids])
            kind = f"Spare site {row[self.spare]}" if is_spare else "Main site"
            kind += f" of stratum {row[self.stratum]}" if self.stratum in row else ""
            point = ElementTree.SubElement(root, "wpt", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
            ElementTree.SubElement(point, "name").text = _CONTROL.sub(" ", name)
            ElementTree.SubElement(point, "desc").text = _CONTROL.sub(" ", kind)
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True)
