from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.api.published import limits
from catalog.api.views import CatalogViewSet
from catalog.computing.aggregation.steps import AREA
from catalog.formats import FORMATS, About
from catalog.sampling.sample import Sample
from catalog.sampling.source import Source
from edr import answers, gaps, locations, schemas, serializers
from edr.encodings import encodings
from edr.jobs import accepting
from ogcapi.conf import settings
from ogcapi.errors import TooLarge
from ogcapi.operations import operation
from ogcapi.renderers import HTML
from ogcapi.times import Interval

ROWS_ON_A_PAGE = 1_000


def data_query(name: str, query_type: str) -> Any:
    return operation(
        f"get{name}",
        query=serializers.QUERIES[query_type],
        template="ogcapi_edr/query.html",
        schema=schemas.COVERAGE,
        post=True,
        statuses={204: "The query is valid, and no data matches it.", 202: accepting.ACCEPTED},
    )


class DataViewSet(CatalogViewSet):
    """Each action is named after its query type."""

    tag = "Data queries"

    @data_query("Position", "position")
    def position(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at points

        Each point gets the nearest cell or station, unless `method` is `linear`.
        """
        return self.answer()

    @data_query("Radius", "radius")
    def radius(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values within a geodesic distance of points"""
        return self.answer()

    @data_query("Area", "area")
    def area(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values inside polygons

        A polygon crosses the antimeridian by running past 180.
        """
        return self.answer()

    @data_query("Cube", "cube")
    def cube(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values inside a box"""
        return self.answer()

    @data_query("Trajectory", "trajectory")
    def trajectory(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at the vertices of lines"""
        return self.answer()

    @data_query("Corridor", "corridor")
    def corridor(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values within half a width of lines"""
        return self.answer()

    @data_query("Location", "locations")
    def locations(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at stations or named places

        Several ids are separated by commas, and `*` means every location.
        """
        return self.answer()

    def look_up(self, *args: Any, location_id: str = "", **kwargs: Any) -> None:
        super().look_up(*args, **kwargs)
        self.named = (
            locations.find(self.published, location_id, several=True) if location_id else []
        )

    def get_renderers(self) -> list[Any]:
        return encodings(self.action, stations=bool(self.collection and self.collection.stations))

    def answer(self) -> HttpResponseBase:
        published, query = self.published, answers.DataQuery(self.query, self.named)
        if query.has_own_times:
            published.ask_for([Interval(None, None)])
        if accepting.is_wanted(self):
            return accepting.accept(self, query)
        raster = self.encoding is not HTML and FORMATS[self.encoding.format].raster

        def read(source: Source) -> list[Sample]:
            if self.encoding is not HTML and (edition := published.edition(source)):
                self.check_etag(edition, [(r.identifier, r.label, r.geometry) for r in self.named])
            return query.run(source, limits(), raster=raster)

        try:
            samples = published.read(read)
        except TooLarge as error:
            raise accepting.advise(self, error) from None
        if self.encoding is HTML:
            return self.tabulate(samples, gaps.explain(published, query, samples))
        if not samples:
            return HttpResponse(status=204)
        body = FORMATS[self.encoding.format].write(samples, self.about)
        return self.send(body, self.file_name)

    @property
    def file_name(self) -> str:
        return "-".join([*self.published.segments[1::2], self.action])

    @property
    def about(self) -> About:
        collection = self.published.collection
        return About(
            title=str(collection),
            url=self.here,
            license=collection.license,
            attribution=collection.attribution,
            collection=self.href(*self.published.segments),
            instances=self.published.runs_used,
            spacing=self.published.source.spacing,
            posted_ids="posted_ids" in self.query,
            wide=settings.MAX_VALUES if self.query.get("layout") == "wide" else 0,
        )

    def tabulate(self, samples: list[Sample], causes: list[str]) -> Response:
        from catalog.formats.table import head

        columns, rows, count = head(FORMATS["CSV"].arranged(samples, self.about), ROWS_ON_A_PAGE)
        links = self.own_links()
        if any(step.axis == AREA for step in self.query.get("aggregate", ())):
            # That leaves no map.
            links = [link for link in links if link["title"] != "GeoTIFF"]
        page = {"title": str(self.collection), "query_type": self.action, "links": links}
        page["causes"] = causes
        return Response(page | {"columns": columns, "rows": rows, "count": count})
