"""The one family of errors. Each message is written for the user and is safe to show."""


class Error(Exception):
    status = 500
    code = "NoApplicableCode"


class InvalidParameter(Error):
    """A request parameter that cannot be used. The message should show a right example."""

    status = 400
    code = "InvalidParameterValue"

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(parameter, message)
        self.parameter, self.message = parameter, message

    def __str__(self) -> str:
        return f"{self.parameter}: {self.message}"


class NotFound(Error):
    status = 404
    code = "NotFound"


class NotAcceptable(Error):
    status = 406
    code = "NotAcceptable"


class Gone(Error):
    status = 410
    code = "Gone"


class TooLarge(Error):
    status = 413
    code = "TooLarge"
    # Set by `check_limit`.
    count, limit, what, advice = 0, 0, "", ""


class RangeNotSatisfiable(Error):
    status = 416
    code = "RangeNotSatisfiable"

    def __init__(self, size: int) -> None:
        super().__init__(f"The Range header names none of the answer's {size:,} bytes.")
        self.size = size


class MissingExtra(Error):
    status = 501
    code = "NotImplemented"


class Unavailable(Error):
    """The data cannot be read now. The cause may hold a path, so it is logged and not shown."""

    status = 503
    code = "Unavailable"


class Busy(Error):
    """Other requests have what this one needs. It may be tried again in a few seconds."""

    status = 503
    code = "Busy"


class OutOfTime(Error):
    """A request was stopped, at its deadline or because its client has gone."""

    status = 503
    code = "OutOfTime"


class SourceError(Error):
    """Why a file cannot be published, and the option that would help.

    It is for the publisher and may name paths; a request that meets it answers `Unavailable`.
    """


def check_limit(count: int, limit: int, what: str, advice: str) -> None:
    if count > limit:
        error = TooLarge(f"This request needs {count:,} {what}; the limit is {limit:,}. {advice}")
        error.count, error.limit, error.what, error.advice = count, limit, what, advice
        raise error
