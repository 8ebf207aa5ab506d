"""Queries on measurements at places, whatever stores them."""

from catalog.sampling.stations.base import PLACED, STOPS, VALUES, Named, Stations, Wanted
from catalog.sampling.stations.source import StationSource

__all__ = ["PLACED", "STOPS", "VALUES", "Named", "StationSource", "Stations", "Wanted"]
