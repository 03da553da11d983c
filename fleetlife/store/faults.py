"""The error for stored data that fails its check."""


class CorruptError(Exception):
    """A stored object is missing or is not what was written. `url` says which."""

    def __init__(self, url: str, cause: str) -> None:
        super().__init__(url, cause)
        self.url, self.cause = url, cause

    def __str__(self) -> str:
        return f"{self.url} is damaged or missing ({self.cause}). Run the job to rebuild it."
