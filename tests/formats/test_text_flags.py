"""A flag that was a word in a table is a word in every table that is answered."""

import csv
import io

import h3
import pytest

TABLE = """station,lon,lat,time,temp,temp_qc
a,5,50,2020-01-01T00:00Z,1,good
a,5,50,2020-01-01T01:00Z,2,
a,5,50,2020-01-01T02:00Z,3,"=odd, very"
"""
ZONE = h3.latlng_to_cell(50, 5, 3)


@pytest.mark.parametrize("query", ["locations/a?", f"dggs/H3/zones/{ZONE}/data?zone-depth=0&"])
def test_a_reader_sees_the_words(api, publish, tmp_path, query):
    parquet = pytest.importorskip("pyarrow.parquet")
    (tmp_path / "table.csv").write_text(TABLE)
    publish(tmp_path / "table.csv")
    url, words = f"/collections/table/{query}f=", ["good", None, "=odd, very"]

    rows = csv.DictReader(io.StringIO(api.get(f"{url}CSV").getvalue().decode()))
    assert [row["temp_qc_label"] for row in rows] == ["good", "", "'=odd, very"]
    table = parquet.read_table(io.BytesIO(api.get(f"{url}Parquet").getvalue()))
    assert table["temp_qc_label"].to_pylist() == words
    document = api.json(f"{url}GeoJSON")
    properties = [feature["properties"] for feature in document["features"]]
    assert [own["temp_qc_label"] for own in properties] == words
    assert document["categories"]["temp_qc"][str(properties[0]["temp_qc"])] == "good"
