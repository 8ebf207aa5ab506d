BEGIN;
INSERT INTO auth_user ("id", "password", "last_login", "is_superuser", "username", "last_name", "email", "is_staff", "is_active", "date_joined", "first_name") VALUES
(1, '', NULL, 0, 'member', '', '', 0, 1, '2026-12-21 10:21:52.536762', '');
INSERT INTO ogcapi_catalog_collection ("id", "found", "identifier", "title", "description", "keywords", "license", "attribution", "visibility", "crs", "dggrs", "keep", "stations", "live", "updated", "latest_id") VALUES
(1, '{"title": "grid", "description": "", "keywords": [], "license": "", "attribution": ""}', 'grid', 'Curated', '', '["one", "two"]', '', '', 'private', '[]', '[]', NULL, 0, 0, '2026-12-21 10:21:52.518143', 1),
(2, '{"title": "days", "description": "", "keywords": [], "license": "", "attribution": ""}', 'days', 'days', '', '[]', '', '', 'public', '[]', '[]', NULL, 0, 0, '2026-12-21 10:21:46.973057', 2),
(3, '{"title": "runs", "description": "", "keywords": [], "license": "", "attribution": "European Centre for Medium-Range Weather Forecasts"}', 'runs', 'runs', '', '[]', '', 'European Centre for Medium-Range Weather Forecasts', 'public', '[]', '[]', NULL, 0, 0, '2026-12-21 10:21:48.068744', 4),
(4, '{"title": "Buoys", "description": "One buoy.", "keywords": ["sea", "buoy"], "license": "CC0", "attribution": "An institute"}', 'buoys', 'Buoys', 'One buoy.', '["sea", "buoy"]', 'CC0', 'An institute', 'public', '[]', '[]', NULL, 1, 0, '2026-12-21 10:21:49.025616', 5);
INSERT INTO ogcapi_catalog_collection_users ("id", "collection_id", "user_id") VALUES
(1, 1, 1);
INSERT INTO ogcapi_catalog_extent ("id", "west", "south", "east", "north", "start", "end", "axes", "spacing", "crs_id", "crs_definition", "collection_id", "instance_id") VALUES
(1, -180.0, -75.0, 180.0, 75.0, 1577836800000000, 1577901600000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-01T18:00:00Z"], "count": 4, "label": "time", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z", "2020-01-01T12:00:00Z", "2020-01-01T18:00:00Z"], "calendar": "proleptic_gregorian"}, "z": {"interval": ["500", "850"], "count": 2, "label": "level", "units": "hPa", "values": ["850", "500"], "positive": "down"}}', 3.33585156924794614318e+06, 'CRS84', 'OGC:CRS84', NULL, 1),
(2, -180.0, -75.0, 180.0, 75.0, 1577836800000000, 1577901600000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-01T18:00:00Z"], "count": 4, "label": "time", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z", "2020-01-01T12:00:00Z", "2020-01-01T18:00:00Z"], "calendar": "proleptic_gregorian"}, "z": {"interval": ["500", "850"], "count": 2, "label": "level", "units": "hPa", "values": ["850", "500"], "positive": "down"}}', 3.33585156924794614318e+06, 'CRS84', 'OGC:CRS84', 1, NULL),
(3, -180.0, -75.0, 180.0, 75.0, 1577836800000000, 1577923200000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"], "count": 2, "label": "t", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"], "calendar": "proleptic_gregorian"}}', 3.33585156924794614318e+06, 'CRS84', 'OGC:CRS84', NULL, 2),
(4, -180.0, -75.0, 180.0, 75.0, 1577836800000000, 1577923200000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"], "count": 2, "label": "t", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-02T00:00:00Z"], "calendar": "proleptic_gregorian"}}', 3.33585156924794614318e+06, 'CRS84', 'OGC:CRS84', 2, NULL),
(5, -15.0, 25.0, 35.0, 65.0, 1577858400000000, 1577858400000000, '{"t": {"interval": ["2020-01-01T06:00:00Z", "2020-01-01T06:00:00Z"], "count": 1, "label": "Valid time", "units": "", "values": ["2020-01-01T06:00:00Z"], "calendar": "proleptic_gregorian"}}', 7.86267755215669632892e+05, 'CRS84', 'OGC:CRS84', NULL, 3),
(6, -15.0, 25.0, 35.0, 65.0, 1577901600000000, 1577901600000000, '{"t": {"interval": ["2020-01-01T18:00:00Z", "2020-01-01T18:00:00Z"], "count": 1, "label": "Valid time", "units": "", "values": ["2020-01-01T18:00:00Z"], "calendar": "proleptic_gregorian"}}', 7.86267755215669632892e+05, 'CRS84', 'OGC:CRS84', NULL, 4),
(7, -15.0, 25.0, 35.0, 65.0, 1577858400000000, 1577901600000000, '{"t": {"interval": ["2020-01-01T18:00:00Z", "2020-01-01T18:00:00Z"], "count": 1, "label": "Valid time", "units": "", "values": ["2020-01-01T18:00:00Z"], "calendar": "proleptic_gregorian"}}', 7.86267755215669632892e+05, 'CRS84', 'OGC:CRS84', 3, NULL),
(8, 5.0, 55.0, 5.0, 55.0, 1577836800000000, 1577858400000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"], "count": 2, "label": "time", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"], "calendar": "proleptic_gregorian"}, "z": {"interval": ["5", "10"], "count": 2, "label": "depth", "units": "m", "values": ["5", "10"], "positive": "down"}}', NULL, 'CRS84', 'OGC:CRS84', NULL, 5),
(9, 5.0, 55.0, 5.0, 55.0, 1577836800000000, 1577858400000000, '{"t": {"interval": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"], "count": 2, "label": "time", "units": "", "values": ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z"], "calendar": "proleptic_gregorian"}, "z": {"interval": ["5", "10"], "count": 2, "label": "depth", "units": "m", "values": ["5", "10"], "positive": "down"}}', NULL, 'CRS84', 'OGC:CRS84', 4, NULL);
INSERT INTO ogcapi_catalog_instance ("id", "identifier", "name", "paths", "options", "source", "fingerprint", "reference_time", "parameter_names", "warnings", "rank", "updated", "collection_id") VALUES
(1, '', '', '["data/grid.nc"]', '{"time_axis": "time"}', '{"reader": "file", "path": "data/grid.nc", "options": {"time_axis": "time"}}', '3fa1396aee23ab6d10598bec', NULL, '["temp"]', '[]', 0, '2026-12-21 10:21:41.800962', 1),
(2, '', '', '["data/days"]', '{}', '{"reader": "folder", "paths": ["data/days"], "files": "d13218e2ea27ff479d3186ce", "options": {}}', '1f5fd65a6393c4237ec62a9b', NULL, '["temp"]', '[]', 0, '2026-12-21 10:21:46.961720', 2),
(3, '2020-01-01T00:00:00Z', '', '["data/runs.grib2"]', '{}', '{"reader": "file", "path": "data/runs.grib2", "options": {"run": "2020-01-01T00:00:00Z"}}', '1253979a3364d2b62a8b94bb', 1577836800000000, '["t"]', '[]', 1, '2026-12-21 10:21:48.042132', 3),
(4, '2020-01-01T12:00:00Z', '', '["data/runs.grib2"]', '{}', '{"reader": "file", "path": "data/runs.grib2", "options": {"run": "2020-01-01T12:00:00Z"}}', '1253979a3364d2b62a8b94bb', 1577880000000000, '["t"]', '[]', 0, '2026-12-21 10:21:48.054556', 3),
(5, '', '', '["data/buoys.nc"]', '{}', '{"reader": "stations"}', '2421a24ef83911a2220062b1', NULL, '["temp", "state", "bits"]', '[]', 0, '2026-12-21 10:21:49.007685', 4);
INSERT INTO ogcapi_catalog_inventory ("instance_id", "contents", "times", "levels", "version") VALUES
(5, '{"origin": "2421a24ef83911a2220062b1", "paths": ["data/buoys.nc"], "reading": "7cc6db86fffd4e36ba0da021", "calendar": "proleptic_gregorian", "level": {"label": "depth", "units": "m", "positive": "down"}, "metadata": {"title": "Buoys", "description": "One buoy.", "keywords": ["sea", "buoy"], "license": "CC0", "attribution": "An institute"}, "parameters": [{"name": "temp", "label": "Temperature", "description": "At a buoy.", "unit": "K", "standard_name": "sea_water_temperature", "data_type": "float"}, {"name": "state", "label": "state", "data_type": "integer", "categories": {"0": "calm", "1": "rough"}}, {"name": "bits", "label": "bits", "data_type": "integer", "flags": true}], "levelled": ["bits", "state", "temp"], "bounds": [5.0, 55.0, 5.0, 55.0], "stations": 1}', X'7801636070F8759063362B03C38D527620C900002B6203FD', X'7801636000031107082DC0000003390065', 'f57f2abaf8364a7cb0da626b4b7881f0');
INSERT INTO ogcapi_catalog_link ("id", "title", "href", "rel", "type", "collection_id", "service_id") VALUES
(1, '', 'https://example.org/about', 'related', 'text/html', 1, NULL);
INSERT INTO ogcapi_catalog_location ("id", "found", "west", "south", "east", "north", "start", "end", "identifier", "label", "geometry", "properties", "station", "parameter_names", "collection_id") VALUES
(1, '{"label": "North"}', 5.0, 55.0, 5.0, 55.0, 1577836800000000, 1577858400000000, '007', 'North', '{"type": "Point", "coordinates": [5.0, 55.0]}', '{}', 1, '["temp", "state", "bits"]', 4),
(2, '{}', 30.0, 60.0, 30.0, 60.0, NULL, NULL, 'here', '', '{"type": "Point", "coordinates": [30, 60]}', '{}', 0, '[]', 1);
INSERT INTO ogcapi_catalog_observation ("time", "level", "value", "series_id") VALUES
(1577836800000000, 5.0, 1.5, 1),
(1577836800000000, 10.0, 2.5, 1),
(1577858400000000, 5.0, NULL, 1),
(1577858400000000, 10.0, 4.5, 1),
(1577836800000000, 5.0, 0.0, 2),
(1577836800000000, 10.0, 1.0, 2),
(1577858400000000, 5.0, 1.0, 2),
(1577858400000000, 10.0, 0.0, 2),
(1577836800000000, 5.0, 0.0, 3),
(1577836800000000, 10.0, 1.0, 3),
(1577858400000000, 5.0, 2.0, 3),
(1577858400000000, 10.0, 3.0, 3);
INSERT INTO ogcapi_catalog_parameter ("id", "found", "name", "label", "description", "unit", "standard_name", "data_type", "categories", "hidden", "collection_id") VALUES
(1, '{"label": "Temperature", "description": "", "unit": "K", "standard_name": ""}', 'temp', 'Warmth', '', 'K', '', 'float', '{}', 0, 1),
(2, '{"label": "Temperature", "description": "", "unit": "K", "standard_name": ""}', 'temp', 'Temperature', '', 'K', '', 'float', '{}', 0, 2),
(3, '{"label": "Temperature", "description": "", "unit": "K", "standard_name": "air_temperature"}', 't', 'Temperature', '', 'K', 'air_temperature', 'float', '{}', 0, 3),
(4, '{"label": "Temperature", "description": "At a buoy.", "unit": "K", "standard_name": "sea_water_temperature"}', 'temp', 'Temperature', 'At a buoy.', 'K', 'sea_water_temperature', 'float', '{}', 0, 4),
(5, '{"label": "state", "description": "", "unit": "", "standard_name": ""}', 'state', 'state', '', '', '', 'integer', '{"0": "calm", "1": "rough"}', 0, 4),
(6, '{"label": "bits", "description": "", "unit": "", "standard_name": ""}', 'bits', 'bits', '', '', '', 'integer', '{}', 0, 4);
INSERT INTO ogcapi_catalog_series ("id", "parameter", "count", "start", "end", "instance_id", "location_id") VALUES
(1, 'temp', 4, 1577836800000000, 1577858400000000, 5, 1),
(2, 'state', 4, 1577836800000000, 1577858400000000, 5, 1),
(3, 'bits', 4, 1577836800000000, 1577858400000000, 5, 1);
INSERT INTO ogcapi_catalog_service ("id", "title", "description", "keywords", "provider_name", "provider_url", "email", "phone", "address", "postal_code", "city", "country") VALUES
(1, 'First', '', '[]', '', '', '', '', '', '', '', '');
INSERT INTO ogcapi_catalog_token ("id", "name", "hint", "digest", "created", "expires", "user_id") VALUES
(1, 'test', 'ogcapi_of-t', '43c778cf482149131e847d2b85521626bc3b790f3e34f6599b5f38138fb8485f', '2026-12-21 10:21:52.542519', NULL, 1);
COMMIT;
