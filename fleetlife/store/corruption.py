"""The error for stored data that fails its check."""

from fleetlife.errors import RunError


class CorruptError(RunError):
    """A stored object is missing or is not what was written. `url` says which."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(url, cause)
        self.url, self.cause = url, cause

    def __str__(self) -> str:
        remedy = "`fleetlife run --verify` rebuilds it."
        return f"{self.url} is damaged or missing ({self.cause}). {remedy}"
