"""Reads the values at the points of the VTU files that hrad writes."""

import base64
from array import array
from bisect import bisect_left, bisect_right
from math import dist
from pathlib import Path
from xml.etree import ElementTree

Point = tuple[float, float, float]
# A stored point is a vertex if it is within this share of the mesh's size from one.
COINCIDENT = 1e-6


def numbers(element: ElementTree.Element) -> list[float]:
    """An inline array of Float64 in this machine's byte order, after the eight bytes of its length."""
    return array("d", base64.b64decode(element.text or "")[8:]).tolist()


class Grid:
    """The points and the point data of one file."""

    def __init__(self, path: Path) -> None:
        root = ElementTree.parse(path).getroot()
        self.fields = {each.attrib["Name"]: numbers(each) for each in root.iterfind(".//PointData/DataArray")}
        flat = numbers(root.findall(".//Points/DataArray")[0])
        axes = [flat[axis::3] for axis in range(3)]
        self.radius = COINCIDENT * max(max(values) - min(values) for values in axes)
        self.points = list(zip(*axes))
        self.order = sorted(range(len(self.points)), key=axes[0].__getitem__)
        self.xs = [axes[0][index] for index in self.order]

    def at(self, point: Point, quantity: str) -> list[float]:
        """The value at each copy of a vertex; none if the point is no vertex, or the file lacks the quantity."""
        if quantity not in self.fields:
            return []
        near = self.order[bisect_left(self.xs, point[0] - self.radius) : bisect_right(self.xs, point[0] + self.radius)]
        return [self.fields[quantity][index] for index in near if dist(self.points[index], point) < self.radius]
