"""Every writer of a Sample. The first that is registered is the default."""

from catalog.formats.base import FORMATS, About, Format, register

__all__ = ["FORMATS", "About", "Format", "register"]

register(
    Format(
        "CoverageJSON",
        "application/prs.coverage+json",
        "covjson",
        "catalog.formats.covjson.write",
        aliases=("json", "covjson", "application/vnd.cov+json", "application/json"),
        download=False,
    )
)
