"""The usual names of columns, and the units written beside them."""

import re
import unicodedata
from functools import lru_cache

# Where a table has two names for one role, the earlier one wins.
USUAL = {
    "station": "stationid stationcode stationno stationnumber stationnr stationsid siteid sitecode "
    "siteno sitenumber locationid locationcode platformid platformcode stnid staid stid gaugeid "
    "wellid buoyid monitoringlocationidentifier station stn site location platform gauge buoy "
    "wigosid wmoid wmo icao iata faa sensorid deviceid loggerid messstelle standort estacion "
    "estacao stazione climateid device станция 地点 站点 id code identifier numero "
    "locationidentifier platformnumber ship shipid vessel vesselid callsign mmsi float floatid "
    "glider gliderid drifter drifterid trajectory trajectoryid numposte stationabbr",
    "name": "stationname sitename locationname platformname stationsname placename name label "
    "title place city nom nombre naam nome shipname vesselname buoyname "
    "monitoringlocationname nomusuel",
    "longitude": "longitude lon long lng londd londeg longitudedeg longitudee decimallongitude "
    "stationlongitude stationlon sitelongitude declongva lange laenge langengrad geolaenge "
    "longitud longitudine lengtegraad lone lonw longitudew долгота 経度 经度 "
    "activitylocationlongitudemeasure longitudemeasure locationlongitude x easting",
    "latitude": "latitude lat latdd latdeg latituden decimallatitude stationlatitude stationlat "
    "sitelatitude declatva breite breitengrad geobreite latitud latitudine breedtegraad "
    "latn lats latitudes широта 緯度 纬度 activitylocationlatitudemeasure latitudemeasure "
    "locationlatitude y northing",
    "geometry": "geometry geom wkt thegeom wkbgeometry",
    "time": "datetime timestamp time dateandtime isotime validtime valid observationtime obstime "
    "observedat measuredat recordedat phenomenontime sampletime sampledatetime timehour "
    "zeitstempel zeitpunkt datumzeit datumuhrzeit messdatum dateheure fechahora epoch unixtime "
    "время 日時 时间 ts",
    "timezone": "timezone tz tzcd zeitzone activitystarttimetimezonecode activitystarttimezone "
    "timezonecode utcoffset timeoffset tzoffset gmtoffset",
    "date": "date observationdate obsdate sampledate eventdate activitystartdate yyyymmdd datum "
    "fecha дата 年月日 日付 日期",
    "clock": "timeofday clock hhmm uhrzeit zeit heure hora tijd ora activitystarttimetime "
    "activitystarttime",
    "year": "year yyyy yr yy jahr annee ano anno jaar rok vuosi",
    "month": "month mo mon monat mois mes mese maand miesiac kuukausi",
    "day": "day dd dy tag jour dia doy dayofyear yday jday julianday giorno dag dzien paiva",
    "hour": "hour hh hr stunde uur godzina",
    "minute": "minute mn minuten",
    "second": "second ss sekunde",
    "depth": "depth sampledepth sensordepth tiefe profondeur profundidad diepte",
    "height": "height sensorheight z level pressurelevel hohe hoehe altitude alt elevation elev",
    "parameter": "parameter parametername parameterid parametercode variable variablename param "
    "observedproperty characteristicname determinand analyte element quantity pollutant metric "
    "measurement measure resultcharacteristic",
    "value": "value result resultvalue resultmeasurevalue obsvalue datavalue reading val wert "
    "samplemeasurement messwert valeur valor waarde resultmeasure",
    "unit": "unit units uom unitofmeasure unitsofmeasure einheit unite unidad eenheid "
    "resultmeasuremeasureunitcode resultmeasureunit",
}
RANKED = {
    name: (role, rank) for role, names in USUAL.items() for rank, name in enumerate(names.split())
}
BRACKETED = re.compile(r"(.*?\S)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
SLASHED = re.compile(r"(.*?\S)(?: / | in |, )(\S+)")
LENGTH = re.compile(r"(depth|height|altitude|elevation)(m|cm|km|ft)")


def tidy(cell: object) -> str:
    """A cell as text on one line."""
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", re.sub("[\0\ufeff\u200b]", "", text))
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def split_unit(header: str) -> tuple[str, str]:
    """`temp (°C)` as its name and its unit."""
    header = header.translate({0xFF08: "(", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"})
    if match := BRACKETED.fullmatch(header):
        return match[1].rstrip("_ "), (match[2] or match[3] or "").strip()
    if (match := SLASHED.fullmatch(header)) and re.search(r"[°%/²³]|^(m+|hPa|K)$|^GMT", match[2]):
        return match[1], match[2]
    if match := LENGTH.fullmatch(fold(header)):
        return match[1], match[2]
    return header, ""


@lru_cache(maxsize=4096)
def usual_role(header: str) -> tuple[str, int] | None:
    """The role that a header suggests, and how good a name it is for that (0 is best)."""
    name = fold(split_unit(header)[0])
    if name in RANKED:
        return RANKED[name]
    if re.search(r"station(id|code|number)$", name):
        return "station", len(RANKED)
    role, rank = RANKED.get(re.sub("^(utc|local)|(utc|gmt|local|wgs84)$", "", name), ("", 0))
    return (role, rank + ("local" in name)) if role else None


def parameter_id(name: str) -> str:
    """A name that can stand in a comma list in a URL."""
    return re.sub(r"[\s,/&+#?]+", "_", name).strip("_")[:100]
