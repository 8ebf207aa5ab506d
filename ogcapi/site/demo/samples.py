"""Finding sample files in installed packages, and describing them."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from catalog.publishing import Report
from ogcapi.extras import check_installed

MET_OFFICE = {
    "license": "https://www.nationalarchives.gov.uk/doc/open-government-licence/",
    "attribution": "Met Office, from iris-sample-data, under the Open Government Licence",
}


def package_file(package: str, name: str) -> Path:
    """Found without importing the package, which may need more than we install."""
    check_installed(package)
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent / name


def iris(name: str) -> Path:
    return package_file("iris_sample_data", f"sample_data/{name}")


def curate(report: Report, **words: Any) -> Report:
    """Describe a new collection as a curator would, and leave later edits alone."""
    if report.created:
        for name, value in words.items():
            setattr(report.collection, name, value)
        report.collection.save()
    return report
