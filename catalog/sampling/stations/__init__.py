"""Queries on measurements at places, whatever stores them."""

from catalog.sampling.stations.base import VALUES, Named, Stations, Wanted
from catalog.sampling.stations.source import StationSource

__all__ = ["VALUES", "Named", "StationSource", "Stations", "Wanted"]
