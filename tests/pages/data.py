import numpy as np

LON, LAT = np.arange(0, 360, 5.0), np.arange(85, -86, -5.0)
LEVELS = [500, 850, 1000]
HOSTILE = """</script></title>"'><img src=x onerror=alert(1)>&amp;{x}"""
STATIONS = """station,name,lat,lon,time,rain
007,Harbour,50,4,2020-01-01T00:00Z,1.5
007,Harbour,50,4,2020-01-02T00:00Z,0
007,Harbour,50,4,2020-01-03T00:00Z,12.25
a/b,Hill,52,8,2020-01-01T00:00Z,3
a/b,Hill,52,8,2020-01-03T00:00Z,7
"""


def cell(lon, lat):
    """The row and column of the world grid at a centre."""
    return LAT.tolist().index(lat), LON.tolist().index(lon % 360)
