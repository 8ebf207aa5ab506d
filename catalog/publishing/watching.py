"""Refreshing the watched collections as their files change.

A few threads look at the collections, so that a slow one does not hold the others back, and one
more writes the optimized copies.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue

from django.db import Error as DatabaseFailure
from django.db import close_old_connections, connections

from catalog.models import Collection
from catalog.publishing import optimizing, roots
from catalog.publishing.readers import file_option_names
from catalog.publishing.refreshing import Publication, publications_of, refresh_as_seen
from catalog.sources.base import Arrivals
from catalog.sources.folders.lookout import Lookout
from catalog.storage.blobs import file_stamp
from catalog.storage.locks import file_lock
from catalog.storage.paths import from_stored, is_url
from ogcapi.conf import settings
from ogcapi.errors import Error, SourceError
from ogcapi.progress import Progress, quietly

logger = logging.getLogger("ogcapi.watch")

THREADS = 4
TICK = 0.2
RETRY_SECONDS = 60
"""After which files that wait are tried again, although nothing has changed."""
LAST_WORDS = 2
"""Seconds for the threads to undo what they are doing when the watcher stops."""
SILENCE = 30
"""Seconds without a sign of life, after which the admin says that nothing is watching."""
UNSETTLED = "unsettled"


class Stopping(BaseException):
    """Ends the work of a thread. It is no Exception, so that nothing takes it for a bad file."""


class Complaints:
    """Logs each problem once, and again only if it has gone away in between."""

    def __init__(self, subject: str) -> None:
        self.subject = subject
        self._standing: set[str] = set()

    def replace(self, problems: list[str]) -> None:
        for problem in problems:
            if problem not in self._standing:
                logger.warning("%s: %s", self.subject, " ".join(problem.splitlines()))
        if self._standing and not problems:
            logger.info("%s: all is well again.", self.subject)
        self._standing = set(problems)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Log whatever goes wrong in a block, and go on."""
        try:
            close_old_connections()
            yield
        except DatabaseFailure as error:
            # Its wording changes from one try to the next while the database is down.
            if "database" not in self._standing:
                cause = str(error).strip().partition("\n")[0]
                logger.warning("%s: the database says: %s", self.subject, cause)
            self._standing.add("database")
            with suppress(DatabaseFailure):
                connections.close_all()
        except (Error, OSError) as error:
            self.replace([str(error)])
        except Exception as error:
            if repr(error) not in self._standing:
                logger.exception("%s: it failed unexpectedly.", self.subject)
            self._standing.add(repr(error))
        else:
            self._standing.discard("database")


class WatchedPaths:
    """One publication's paths, and what they looked like when they were last refreshed."""

    def __init__(self, publication: Publication) -> None:
        self.lookout = Lookout(publication.locations)
        self.seen: object = None
        self._stamps: dict[str, str | None] = {}
        self._unsettled: set[str] = set()

    def look(self, publication: Publication) -> Arrivals | SourceError:
        """Look, and set `seen` to something that changes when a refresh has work to do."""
        try:
            arrivals = self.lookout.look()
        except SourceError as error:
            self.seen = str(error)
            return error
        stamps = dict(arrivals.stamps)
        # A file that is done by the next look needs no refresh just to report that it waits.
        for location in arrivals.unsettled:
            if location in self._unsettled:
                stamps[location] = UNSETTLED
            elif location in self._stamps:
                stamps[location] = self._stamps[location]
            else:
                del stamps[location]
        self._stamps, self._unsettled = stamps, arrivals.unsettled
        restless = {location: arrivals.stamps[location] for location in arrivals.restless}
        self.seen = stamps, restless, list(map(file_stamp, _option_files(publication)))
        return arrivals


def _option_files(publication: Publication) -> list[str]:
    """Return the files that its options name, such as a table of stations."""
    given = (publication.options.get(name) for name in file_option_names())
    return [from_stored(path) for path in given if path]


class WatchedCollection:
    def __init__(self, key: int, identifier: str) -> None:
        self.key = key
        self.due = 0.0
        """When it is next to be checked, by the monotonic clock."""
        self.copy_due = False
        self.complaints = Complaints(identifier)
        self.copy_complaints = Complaints(identifier)
        self._paths: dict[str, WatchedPaths] = {}
        self._refreshed: object = None
        self._retry_at = float("inf")

    def check(self, progress: Progress = quietly) -> None:
        """Look at its paths, and refresh it if they have changed. It raises no Exception."""
        began = time.monotonic()
        with self.complaints.catching():
            if collection := Collection.objects.filter(pk=self.key, watch=True).first():
                self._check(collection, progress)
        self.due = began + settings.WATCH_SECONDS
        for paths in self._paths.values():
            if (seconds := paths.lookout.seconds_to_settle) is not None:
                self.due = min(self.due, time.monotonic() + max(seconds, 1))

    def _check(self, collection: Collection, progress: Progress) -> None:
        publications = {own.key: own for own in publications_of(collection)}
        self._paths = {
            key: self._paths.get(key) or WatchedPaths(own) for key, own in publications.items()
        }
        looks = {key: self._paths[key].look(own) for key, own in publications.items()}
        seen = [collection.keep, collection.optimize, {k: p.seen for k, p in self._paths.items()}]
        if seen == self._refreshed and time.monotonic() < self._retry_at:
            return
        if collection.watch_guarded:
            for key, publication in publications.items():
                looks[key] = _refusal(publication) or looks[key]
        with file_lock(f"refresh-{self.key}", wait=False) as taken:
            if not taken:
                return  # Another worker is at it. The next check sees whether it took everything.
            self._refreshed, self._retry_at = seen, time.monotonic() + RETRY_SECONDS
            try:
                report = refresh_as_seen(collection.identifier, looks, progress=progress)
            except DatabaseFailure:
                self._refreshed = None
                raise
        if not report.waiting:
            self._retry_at = float("inf")
        if report.changed:
            logger.info("%s: refreshed.", collection.identifier)
        self.copy_due = collection.optimize
        unsettled = {at for look in looks.values() for at in getattr(look, "unsettled", ())}
        reasons = [why for at, why in report.waiting.items() if at not in unsettled]
        self.complaints.replace(reasons)
        for warning in report.warnings:
            logger.warning("%s: %s", collection.identifier, warning)

    def copy(self, progress: Progress = quietly) -> None:
        """Bring its optimized copies up to date. It raises no Exception."""
        self.copy_due, done = False, False
        with self.copy_complaints.catching():
            if collection := Collection.objects.filter(pk=self.key).first():
                problems = optimizing.follow(collection, progress)
                self.copy_complaints.replace(problems)
                done = not problems
        if not done:
            self._retry_at = min(self._retry_at, time.monotonic() + RETRY_SECONDS)


def _refusal(publication: Publication) -> SourceError | None:
    """A path inside the data roots may since have become a link that leads out of them."""
    try:
        for path in [*publication.locations, *_option_files(publication)]:
            if not (is_url(path) or roots.is_upload(path)):
                roots.check_path(path)
    except SourceError as error:
        return error
    return None


def _sign_of_life() -> Path:
    return settings.HOME / "locks" / "watcher"


def watcher_is_alive() -> bool:
    """Whether some process that shares the home folder has been watching just now."""
    try:
        return time.time() - _sign_of_life().stat().st_mtime < SILENCE + settings.WATCH_SECONDS
    except OSError:
        return False


Task = Callable[[Progress], None]


class Watcher:
    def __init__(self) -> None:
        self.watched: dict[int, WatchedCollection] = {}
        self._stop = threading.Event()
        self._checks: SimpleQueue[Task | None] = SimpleQueue()
        self._copies: SimpleQueue[Task | None] = SimpleQueue()
        self._pending: set[Task] = set()
        self._complaints = Complaints("Watching")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Watch in the background for as long as the block lasts."""
        queues = [*[self._checks] * THREADS, self._copies]
        threads = [threading.Thread(target=self._work, args=[q], daemon=True) for q in queues]
        threads.append(threading.Thread(target=self._hand_out_work, daemon=True))
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stop.set()
            for queue in queues:
                queue.put(None)
            deadline = time.monotonic() + LAST_WORDS
            for thread in threads:
                thread.join(max(deadline - time.monotonic(), 0))

    def list_collections(self) -> None:
        with self._complaints.catching():
            rows = Collection.objects.filter(watch=True).values_list("pk", "identifier")
            self.watched = {
                key: self.watched.get(key) or WatchedCollection(key, identifier)
                for key, identifier in rows
            }
            if self.watched:
                _sign_of_life().parent.mkdir(parents=True, exist_ok=True)
                _sign_of_life().touch()

    def _hand_out_work(self) -> None:
        listed = -float("inf")
        while not self._stop.wait(TICK):
            # More often than the checks, so that a newly watched collection does not wait twice.
            if time.monotonic() - listed >= settings.WATCH_SECONDS / 2:
                listed = time.monotonic()
                self.list_collections()
            for watched in self.watched.values():
                if watched.due <= time.monotonic():
                    self._hand_out(watched.check, self._checks)
                if watched.copy_due:
                    self._hand_out(watched.copy, self._copies)
        connections.close_all()

    def _hand_out(self, task: Task, queue: "SimpleQueue[Task | None]") -> None:
        if task not in self._pending:
            self._pending.add(task)
            queue.put(task)

    def _work(self, queue: "SimpleQueue[Task | None]") -> None:
        with suppress(Stopping):
            while (task := queue.get()) and not self._stop.is_set():
                task(self._progress)
                self._pending.discard(task)
        connections.close_all()

    def _progress(self, task: str, done: int, total: int) -> None:
        if self._stop.is_set():
            raise Stopping
