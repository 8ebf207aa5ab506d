"""Queries on measurements at places, whatever stores them."""

from catalog.sampling.stations.base import VALUES, Named, Stations, StationSource, Wanted

__all__ = ["VALUES", "Named", "StationSource", "Stations", "Wanted"]
