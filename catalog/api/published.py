"""A collection, or one of its instances, as one request sees it."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar, cast

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.functional import cached_property

from catalog.api import prepared
from catalog.computing.computed import CorrectedSource
from catalog.computing.deriving import DerivedSource, stored_inputs
from catalog.computing.filters import Filter, FilterLimits
from catalog.computing.formulas import Formula, FormulaError
from catalog.models import Collection, Extent, Instance, Location, Parameter, Visibility
from catalog.models.collections import BEST, NEWEST
from catalog.publishing.best import open_best
from catalog.publishing.readers import open_instance
from catalog.publishing.runs import find_by_old_id
from catalog.sampling import sample
from catalog.sampling.crs import CRS84, WEB_MERCATOR, Crs
from catalog.sampling.query import Cost
from catalog.sampling.runs import noting_runs
from catalog.sampling.source import Source
from catalog.sources.best import BestSource
from catalog.sources.kinds import run_name
from ogcapi.conf import settings
from ogcapi.errors import InvalidParameter, NotFound, SourceError, Unavailable
from ogcapi.fields import quoted
from ogcapi.times import Interval, Relative

T = TypeVar("T")
ATTEMPTS = 3
CRS_CODE = re.compile(
    r"\[?(?:https?://www\.opengis\.net/def/crs/|urn:ogc:def:crs:)?EPSG(?:/[\d.]+/|:[\d.]*:|:)(\d+)\]?",
    re.IGNORECASE,
)
CRS84_NAME = re.compile(r"\[?(\S*[/:])?(CRS:?84|WGS84)\]?", re.IGNORECASE)


def limits() -> Cost:
    return Cost(settings.MAX_VALUES, settings.MAX_VALUES_READ, settings.MAX_VALUES_DECODED)


def parse_filter(text: str, language: str, fields: Mapping[str, sample.ParameterInfo]) -> Filter:
    """Parse a CQL2 filter within the limits that the settings give."""
    allowed = FilterLimits(settings.MAX_FILTER_LENGTH, settings.MAX_FILTER_DEPTH)
    return Filter(text, language, fields, allowed)


def crs_id(text: str) -> str:
    """`CRS84` or `EPSG:n` for any spelling of one, else the text in lower case."""
    if code := CRS_CODE.fullmatch(text):
        return f"EPSG:{code[1]}"
    return CRS84.id if CRS84_NAME.fullmatch(text) else text.lower()


def _formulas(rows: Mapping[str, Parameter]) -> dict[str, Formula]:
    return {name: row.definition for name, row in rows.items() if row.formula}


class NoCompleteRun(NotFound):
    """A collection cannot answer for itself until one of its runs is complete."""

    def __init__(self, collection: Collection, newest: Instance) -> None:
        super().__init__(
            f"{quoted(collection.identifier)} has no complete run yet. The newest has "
            f"{newest.step_count} of {collection.steps} steps, and is at /instances/{newest}."
        )


class Published:
    by_id = False
    """Whether the instance was asked for by its own id, and not as the latest."""
    joins_runs = False
    """Whether it answers with the best series of `data` and the runs before it."""
    times: Sequence[Interval] = ()
    """What the collection's own query asks for, which older runs may have to give."""

    def __init__(
        self, collection: Collection, instance: Instance | None, request: HttpRequest | None
    ) -> None:
        """With no instance it is the collection itself, which its newest instance answers for."""
        self.collection, self.instance, self.request = collection, instance, request
        if (newest := instance or collection.latest) is None:
            raise NotFound(f"There is no collection {quoted(collection.identifier)}.")
        self.data: Instance = newest
        self.data.collection = collection
        self._runs_used: set[str] = set()

    @classmethod
    def best(cls, collection: Collection, request: HttpRequest | None) -> "Published":
        """Return a collection's best series. Its `instance` is not in the database."""
        published = cls(collection, None, request)
        published.instance = Instance(collection=collection, identifier=BEST)
        published.joins_runs = True
        return published

    @property
    def is_best(self) -> bool:
        return self.instance is not None and self.instance.pk is None

    @property
    def offers_best(self) -> bool:
        latest = self.collection.latest if self.collection.has_runs else None
        return bool(latest and latest.complete and latest.identifier)

    def ask_for(self, times: Sequence[Interval] | None) -> None:
        """Let a collection's own query take each of these times from the newest run that has it."""
        if times and self.instance is None and self.collection.has_runs:
            self.times = times
            self._forget_source()

    def _forget_source(self) -> None:
        self.__dict__.pop("source", None)
        self.__dict__.pop("stored", None)

    @property
    def segments(self) -> list[str]:
        """Its path, for `view.href`."""
        own = ["instances", str(self.instance)] if self.instance else []
        return ["collections", self.collection.identifier, *own]

    @property
    def private(self) -> bool:
        hidden = self.collection.visibility != Visibility.PUBLIC
        return hidden or (self.collection.live and self.stored.private)

    # Django's, because functools' before Python 3.12 makes every request wait for one slow source.
    @cached_property
    def source(self) -> Source:
        """The data as callers see it. This is the one place where a Source is wrapped."""
        edits = {name: edits for name, row in self.rows.items() if (edits := row.edits)}
        hidden = {name for name, row in self.rows.items() if row.hidden}
        source = self.stored
        if formulas := _formulas(self.rows):
            source = DerivedSource(source, formulas, edits)
        if edits or hidden:
            source = CorrectedSource(source, edits, hidden)
        return source

    @cached_property
    def stored(self) -> Source:
        """The data as it is stored, for questions that no wrapper changes."""
        if not self.data.complete and (self.instance is None or self.is_best):
            raise NoCompleteRun(self.collection, self.data)
        try:
            if (self.joins_runs or self.times) and (series := self._open_series()):
                return series
            source = open_instance(self.data, self.request)
        except OSError as error:
            raise Unavailable("The source cannot be opened.") from error
        if self.by_id and self.is_replaced(source):
            raise NotFound(f"The run {self.data} has been replaced by another.")
        return source

    def _open_series(self) -> BestSource | None:
        """Return None if the newest run gives the same answer, since that is quicker."""
        series = open_best(self.collection, self.data)
        if len(series.runs) == 1:
            return None
        if self.joins_runs or any(isinstance(end, Relative) for ends in self.times for end in ends):
            return series
        # The amount up to a run's start is only in the run before it.
        increments = any("increment" in row.formula for row in self.rows.values())
        return series if increments or series.needs_older_runs(self.times) else None

    def is_replaced(self, source: Source) -> bool:
        """Return whether the files of an instance that is named after its run now hold another."""
        start = self.data.reference_time
        if start is None or not source.gridded or not str(self.data).endswith(run_name(start)):
            return False
        return source.metadata.reference_time != start and self.data.name != self.data.identifier

    @property
    def runs_used(self) -> list[str]:
        """The ids of the instances that `read` has planned for or read, oldest first."""
        source = self.__dict__.get("stored")
        if isinstance(source, BestSource):
            # What has no time is the newest run's.
            used = [run.id for run in source.starts[::-1] if run.id in self._runs_used]
            return used or [source.starts[0].id]
        if source is None:
            return []
        if self.data.identifier and not self.is_replaced(source):
            return [self.data.identifier]
        return [start] if (start := run_name(source.metadata.reference_time)) else []

    def read(self, function: Callable[[Source], T]) -> T:
        """Call the function with the source, and again if the files change meanwhile."""
        for _ in range(ATTEMPTS):
            source = self.source
            self._runs_used.clear()
            try:
                with noting_runs(self._runs_used):
                    result = function(source)
            except Exception as error:
                if not source.changed():
                    if isinstance(error, OSError):
                        raise Unavailable("The source cannot be read.") from error
                    raise
            else:
                if not source.changed():
                    return result
            self._forget_source()
        raise Unavailable("The source keeps changing.")

    @cached_property
    def extent(self) -> Extent | None:
        """None while a host's model has no rows for this caller."""
        if not self.collection.live:
            owner = self.collection if self.is_best else self.instance or self.collection
            return getattr(owner, "extent", None)
        try:
            return None if self.stored.empty else Extent().measure(self.stored)
        except (SourceError, Unavailable):
            # One broken model must not take the list of collections with it.
            return None

    @cached_property
    def rows(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return {row.name: row for row in prepared.parameters_of(self.collection)}

    @cached_property
    def listed(self) -> list[Parameter]:
        """The parameters that its metadata shows. A list of collections prefetches them."""
        known = {row.name: row for row in self.collection.parameters.all()}
        rows = map(known.get, [*self.data.parameter_names, *self._derived_names(known)])
        return [row for row in rows if row and not row.hidden]

    def _derived_names(self, rows: Mapping[str, Parameter]) -> list[str]:
        """Return the derived parameters that this instance can feed, without opening it."""
        formulas, stored = _formulas(rows), self.data.parameter_names
        newest = self.data.pk == self.collection.latest_id
        names = []
        for name in formulas:
            if name not in stored and not (newest and rows[name].problem):
                with suppress(FormulaError):
                    stored_inputs(name, formulas, stored)
                    names.append(name)
        return names

    def offered_at(self, held: Sequence[str]) -> list[str]:
        """Return the listed parameters of a location that holds these stored ones."""
        if not held:
            return [row.name for row in self.listed]
        return [name for name, inputs in self._inputs.items() if inputs.issubset(held)]

    @cached_property
    def _inputs(self) -> dict[str, set[str]]:
        stored, formulas = self.data.parameter_names, {}
        if any(row.formula for row in self.listed):
            formulas = _formulas(self.rows)
        return {row.name: set(stored_inputs(row.name, formulas, stored)) for row in self.listed}

    def edition(self, source: Source) -> list[Any] | None:
        """Return what an ETag depends on beside the request, or None if that is not known."""
        if source.version is None:
            return None
        collection = self.collection
        words = [collection.title, collection.license, collection.attribution]
        edits = [(name, row.hidden, row.edits, *row.definition) for name, row in self.rows.items()]
        return [source.version, self.data.pk, words, edits]

    def crs_choices(self, native: Crs) -> list[Crs]:
        added = [Crs(code, code) for code in self.collection.crs]
        choices = {crs.id: crs for crs in (CRS84, WEB_MERCATOR, native, *added)}
        return [crs for name, crs in choices.items() if name != "EPSG:4326"]

    def find_crs(self, text: str | None, parameter: str = "crs") -> Crs:
        """One of those offered, with x first. The text is never handed to PROJ."""
        if not text or (wanted := crs_id(text)) in (CRS84.id, "EPSG:4326"):
            return CRS84
        choices = {crs.id: crs for crs in self.crs_choices(self.source.crs)}
        if wanted not in choices:
            message = f"{quoted(text)} is not one of {', '.join(choices)}. Try {parameter}=CRS84"
            raise InvalidParameter(parameter, message)
        return choices[wanted]

    def locations(self, ids: Sequence[str] | None = None) -> QuerySet[Location] | list[Location]:
        found = self.collection.locations.all()
        if ids is not None:
            found = found.filter(identifier__in=ids)
        # A grid has only the places that a curator named, so its files need not be opened.
        return self.stored.locations(found, ids) if self.collection.stations else found


def find_published(
    visible: QuerySet[Collection] | None, collection_id: str, instance_id: str, request: HttpRequest
) -> Published:
    """Find a collection, or one of its instances, among those visible. Raises NotFound.

    None stands for the public ones, among which it is found more quickly.
    """
    if instance_id and instance_id not in NEWEST:
        among = Collection.objects.visible_to(None) if visible is None else visible
        named = Instance.objects.filter(
            collection__in=among.filter(identifier=collection_id), identifier=instance_id
        )
        if instance := _only(named.select_related("collection")):
            return _by_id(instance.collection, instance, request)
    if visible is None:
        collection = prepared.public_collection(collection_id)
    else:
        collection = _only(visible.filter(identifier=collection_id).select_related("latest"))
    if collection is None:
        raise NotFound(f"There is no collection {quoted(collection_id)}.")
    if not instance_id:
        return Published(collection, None, request)
    latest = cast(Instance, collection.latest)
    if instance_id in (*NEWEST, BEST) and not latest.complete and instance_id != str(latest):
        raise NoCompleteRun(collection, latest)
    if instance_id in NEWEST:
        return Published(collection, latest, request)
    if instance_id == BEST and collection.has_runs:
        return Published.best(collection, request)
    if instance := find_by_old_id(collection, instance_id):
        return _by_id(collection, instance, request)
    why = " Only forecast runs with reference times have one." if instance_id == BEST else ""
    raise NotFound(f"{quoted(collection_id)} has no instance {quoted(instance_id)}.{why}")


def _by_id(collection: Collection, instance: Instance, request: HttpRequest) -> Published:
    published = Published(collection, instance, request)
    published.by_id = True
    return published


def _only(queryset: QuerySet) -> Any:
    """Like `first`, without the cost of ordering and slicing rows that are unique."""
    return next(iter(queryset.order_by()), None)
