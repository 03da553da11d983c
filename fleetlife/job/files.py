"""One job file's keys, with the line of each."""

from dataclasses import dataclass, field
from typing import Any

import yaml

from fleetlife.decoding import decode
from fleetlife.errors import InputError
from fleetlife.locations import filesystem, parent

LARGEST_JOB_BYTES = 1_000_000
DEEPEST_NESTING = 20
MOST_VALUES = 200_000  # After aliases are expanded.

KeyPath = tuple[str | int, ...]
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True, eq=False)
class JobFile:
    """A file's own keys, or those of a mapping, which has no URL and no lines.

    `name` is what messages call it, and `blank` has the keys with nothing after their colon.
    """

    name: str
    keys: dict[str, Any]
    folder: str = ""
    url: str = ""
    text: str = ""
    lines: dict[KeyPath, int] = field(default_factory=dict)
    blank: set[KeyPath] = field(default_factory=set)

    def place(self, path: KeyPath) -> str:
        """The file's name, with the line of the key or else of the nearest one around it."""
        around = (path[:n] for n in range(len(path), 0, -1))
        line = next((self.lines[own] for own in around if own in self.lines), None)
        return f"{self.name}, line {line}" if line else self.name


def read_job_file(url: str, name: str, named_at: str = "") -> JobFile:
    """`named_at` is where another file extends it."""
    document, text = _Document(name), _text(url, f"{named_at}{name}")
    if not isinstance(keys := document.read(text), dict):
        raise InputError(
            f"{named_at}{name}: not a job file. It needs keys such as farm, store and leaders."
        )
    return JobFile(name, keys, parent(url), url, text, document.lines, document.blank)


def _text(url: str, name: str) -> str:
    fs, path = filesystem(url)
    try:
        with fs.open(path, "rb") as file:
            data = file.read(LARGEST_JOB_BYTES + 1)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise InputError(f"{name}: no such job file. Check the path.") from None
    if len(data) > LARGEST_JOB_BYTES:
        raise InputError(f"{name}: a job file may hold 1 MB. Use globs instead of listing files.")
    return decode(data).replace("\xa0", " ").rstrip("\x1a")


class _Document:
    """YAML whose scalars stay text, so that a turbine named 010 or NO keeps its name."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self.blank: set[KeyPath] = set()
        self.values = 0

    def read(self, text: str) -> Any:
        try:
            self._check_nesting(text)
            root = yaml.compose(text, _PARSER)
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            place = f", line {mark.line + 1}" if mark else ""
            cause = getattr(error, "problem", None) or getattr(error, "reason", "")
            raise InputError(
                f"{self.name}{place}: not valid YAML: {cause}. Indent with spaces, not tabs, and "
                "put single quotes round values that start with * or hold a colon."
            ) from None
        return root and self._plain(root, ())

    def _check_nesting(self, text: str) -> None:
        depth = 0
        for event in yaml.parse(text, _PARSER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST_NESTING:
                raise self._too_deep()

    def _too_deep(self) -> InputError:
        return InputError(
            f"{self.name}: nested more than {DEEPEST_NESTING} deep, or more than {MOST_VALUES:,} "
            "values once aliases are expanded. Write the job out plainly."
        )

    def _plain(self, node: yaml.Node, path: KeyPath, merges: int = 0) -> Any:
        self.values += 1
        if len(path) + merges > DEEPEST_NESTING or self.values > MOST_VALUES:
            raise self._too_deep()
        if isinstance(node, yaml.ScalarNode):
            if node.tag.endswith(":null") and not node.value:
                self.blank.add(path)
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            self.lines |= {(*path, i): own.start_mark.line + 1 for i, own in enumerate(node.value)}
            return [self._plain(item, (*path, i), merges) for i, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode) or key.value in own:
                what = f"{key.value!r} is given twice" if isinstance(key.value, str) else "bad key"
                raise InputError(f"{self.name}, line {line}: {what}. Keep one plain key.")
            if key.tag.endswith(":merge"):
                bases = value.value if isinstance(value, yaml.SequenceNode) else [value]
                for base in bases:
                    if isinstance(base, yaml.MappingNode):
                        merged = self._plain(base, path, merges + 1) | merged
            else:
                self.lines[*path, key.value] = line
                own[key.value] = self._plain(value, (*path, key.value), merges)
        return merged | own
