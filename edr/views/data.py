from collections.abc import Sequence
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from catalog.formats import FORMATS, About
from catalog.published import limits
from catalog.sampling.sample import Sample
from catalog.sampling.source import Source
from catalog.views import CatalogViewSet
from edr import answers, locations, schemas, serializers
from edr.encodings import encodings
from edr.jobs import accepting
from edr.locations import Place
from ogcapi.errors import TooLarge
from ogcapi.operations import operation
from ogcapi.renderers import HTML

ROWS_ON_A_PAGE = 1_000


def data_query(name: str, query: type[serializers.DataSerializer]) -> Any:
    return operation(
        f"get{name}",
        query=query,
        template="ogcapi_edr/query.html",
        schema=schemas.COVERAGE,
        post=True,
        statuses={204: "The query is valid, and no data matches it.", 202: accepting.ACCEPTED},
    )


class DataViewSet(CatalogViewSet):
    """Each action is named after its query type."""

    tag = "Data queries"

    @data_query("Position", serializers.PositionSerializer)
    def position(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at points

        Each point gets the nearest cell or station, unless `method` is `linear`.
        """
        return self.answer()

    @data_query("Radius", serializers.RadiusSerializer)
    def radius(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values within a geodesic distance of points"""
        return self.answer()

    @data_query("Area", serializers.AreaSerializer)
    def area(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values inside polygons

        A polygon crosses the antimeridian by running past 180.
        """
        return self.answer()

    @data_query("Cube", serializers.CubeSerializer)
    def cube(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values inside a box"""
        return self.answer()

    @data_query("Trajectory", serializers.TrajectorySerializer)
    def trajectory(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at the vertices of lines"""
        return self.answer()

    @data_query("Corridor", serializers.CorridorSerializer)
    def corridor(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values within half a width of lines"""
        return self.answer()

    @data_query("Location", serializers.DataSerializer)
    def locations(self, request: Request, **kwargs: str) -> HttpResponseBase:
        """Values at stations or named places

        Several ids are parted by commas.
        """
        return self.answer(list(locations.places(self.named, self.query["crs"])))

    def look_up(self, *args: Any, location_id: str = "", **kwargs: Any) -> None:
        super().look_up(*args, **kwargs)
        self.named = (
            locations.find(self.published, location_id, several=True) if location_id else []
        )

    def get_renderers(self) -> list[Any]:
        return encodings(self.action, stations=bool(self.collection and self.collection.stations))

    def answer(self, places: Sequence[Place] = ()) -> HttpResponseBase:
        published, places = self.published, places or [Place(self.query["shape"])]
        if accepting.is_wanted(self):
            return accepting.accept(self, places)
        raster = self.encoding is not HTML and FORMATS[self.encoding.format].raster

        def read(source: Source) -> list[Sample]:
            if self.encoding is not HTML and (edition := published.edition(source)):
                self.check_etag(edition, [(r.identifier, r.label, r.geometry) for r in self.named])
            planned = answers.make_plans(
                published, source, places, self.query, limits(), raster=raster
            )
            return list(answers.run(published, source, planned))

        try:
            samples = published.read(read)
        except TooLarge as error:
            raise accepting.advise(self, error) from None
        if self.encoding is HTML:
            return self.tabulate(samples)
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
            spacing=self.published.source.spacing,
        )

    def tabulate(self, samples: list[Sample]) -> Response:
        from catalog.formats.table import head

        columns, rows, count = head(samples, ROWS_ON_A_PAGE)
        page = {"title": str(self.collection), "query_type": self.action, "links": self.own_links()}
        return Response(page | {"columns": columns, "rows": rows, "count": count})
