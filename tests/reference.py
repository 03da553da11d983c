"""The reference pages and the JSON Schema, made from the code and its declarations.

python -m tests.reference
"""

import ast
import inspect
import json
import re
from functools import cache
from importlib import import_module
from itertools import groupby, pairwise

import typer
from pydantic.json_schema import GenerateJsonSchema

from fleetlife.cli.commands import app
from fleetlife.findings import finding_codes
from fleetlife.job.schema import Job
from fleetlife.settings.studies import Studies
from fleetlife.tables import declarations
from tests.servers import ROOT

INTRODUCTION = """# The job file

A job is YAML. Paths are relative to it, or fsspec URLs. An unknown key is an error. Where a key
takes a list, one value may stand alone. [Your own data](quickstart.md) has a whole job, and
`fleetlife init` writes a starter. An editor completes keys from [the schema](job.schema.json).

Units are `microstrain`, `millistrain`, `strain`, `Pa`, `kPa`, `MPa`, `GPa`, `N*m`, `kN*m` and
`MN*m`, in their usual spellings.
"""


@cache
def _docstrings(section):
    """The strings that follow a class's own keys."""
    (definition,) = ast.parse(inspect.getsource(section)).body
    return {
        key.target.id: inspect.cleandoc(after.value.value)
        for key, after in pairwise(definition.body)
        if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


class _Described(GenerateJsonSchema):
    """Describes keys by their docstrings. pydantic's option would cost each process 0.1 s."""

    def model_schema(self, schema):
        described, section = super().model_schema(schema), schema["cls"]
        for name, field in section.model_fields.items():
            home = next(own for own in section.__mro__ if name in inspect.get_annotations(own))
            if (text := _docstrings(home).get(name)) and not field.description:
                described["properties"][field.alias or name]["description"] = text
        return described


def json_schema():
    def loosened(node):
        """The job takes one value where the classes hold a list. With `extends`, any key may be
        given by another file, or be null to remove it."""
        if isinstance(node, list):
            return list(map(loosened, node))
        if not isinstance(node, dict):
            return node
        node = {key.replace("oneOf", "anyOf"): loosened(value) for key, value in node.items()}
        if "properties" in node and node.get("type") == "object":
            node.pop("required", None)
            node["properties"] = {key: removable(own) for key, own in node["properties"].items()}
        if isinstance(node.get("additionalProperties"), dict):
            node["additionalProperties"] = removable(node["additionalProperties"])
        if node.get("type") == "array" and "items" in node:
            notes = {
                key: node.pop(key) for key in ("title", "description", "default") if key in node
            }
            return notes | {"anyOf": [node, node["items"]]}
        return node

    def removable(node):
        notes = {key: node.pop(key) for key in ("title", "description", "default") if key in node}
        options, null = node["anyOf"] if list(node) == ["anyOf"] else [node], {"type": "null"}
        return notes | {"anyOf": options if null in options else [*options, null]}

    return loosened(Job.model_json_schema(schema_generator=_Described))


def _section(node, definitions):
    """The section that a key holds, if any, and whether it holds one for each of some names."""
    for option in (node, *node.get("anyOf", ()), *node.get("oneOf", ())):
        if "$ref" in option:
            return option["$ref"].rpartition("/")[2], False
        if (
            isinstance(option.get("additionalProperties"), dict)
            and "$ref" in option["additionalProperties"]
        ):
            return _section(option["additionalProperties"], definitions)[0], True
        if option is not node and (found := _section(option, definitions))[0]:
            return found
    return None, False


def _tables(schema, path, definitions, shown):
    rows, children = [], []
    for key, node in schema.get("properties", {}).items():
        name, named = _section(node, definitions)
        choices = (
            " One of " + ", ".join(f"`{choice}`" for choice in node["enum"]) + "."
            if "enum" in node
            else ""
        )
        default = node.get("default")
        shown_default = "" if name or default in (None, {}, []) else f"`{json.dumps(default)}`"
        meaning = (
            " ".join((node.get("description") or definitions[name]["description"]).split())
            + choices
        )
        if name in shown:
            meaning += f" Its keys are those of `{shown[name]}`."
        elif name:
            shown[name] = f"{path}{key}{'.NAME' * named}"
            children.append(name)
        rows.append(
            f"| `{key}` | {'required' if key in schema.get('required', ()) else shown_default} | "
            f"{meaning} |"
        )
    yield (
        f"## {f'`{path[:-1]}`' if path else 'Top level'}\n\n"
        + "\n".join(
            ["| Key | Default | Meaning |", "|---|---|---|", *rows] if rows else ["It has no keys."]
        )
        + "\n"
    )
    for name in children:
        yield from _tables(definitions[name], f"{shown[name]}.", definitions, shown)


TABLES = """# Result tables

Each is a CSV file in the output folder, and a DataFrame in `Results.tables`. [Outputs](outputs.md)
has the conventions. A column marked † is there only where the job calls for it, and `*` stands
for a name. A what-if adds the column `basis` to every table.
"""
FINDINGS = """# Findings

A run lists its findings in `findings.csv`, the report and the log. `fleetlife explain CODE` prints
an entry of this page. An **alarm** says to act on the structure or not to use the result, a
**warning** that the result may be off, and a **note** what was done or assumed.
[Outputs](outputs.md#findings) says how to fail a run on them, and how to acknowledge one.
"""


def _by_subject(entries):
    for subject, own in groupby(entries.items(), key=lambda entry: entry[1].subject):
        yield f"## {subject.replace('_', ' ').capitalize().replace('Scada', 'SCADA')}\n", own


def _tables_page():
    yield TABLES
    for heading, tables in _by_subject(declarations()):
        yield heading
        for name, table in tables:
            like = f" It has the columns of `{table.like}.csv`." if table.like else ""
            row = table.row[0].lower() + table.row[1:].rstrip(".")
            yield f"### `{name}.csv`\n\nEach row is {row}.{like}\n"
            rows = [
                f"| `{key}`{' †' * own.optional} | {own.type} | {own.unit} | {own.meaning} |\n"
                for key, own in table.columns.items()
                if not (table.like and own == declarations()[table.like].columns.get(key))
            ]
            if rows:
                yield "| Column | Type | Unit | Meaning |\n|---|---|---|---|\n" + "".join(rows)


def _findings_page():
    yield FINDINGS
    for heading, codes in _by_subject(finding_codes()):
        yield heading
        for code, own in codes:
            yield f"### `{code}`\n\n**{own.severity.title()}.** {own.meaning} {own.effect}\n"
            yield f"*What to do:* {own.remedy}\n"


COMMANDS = """# Commands

Results go to standard output, and progress and findings to standard error. `--help` follows any
command.

| Exit status | Means |
|---|---|
| 0 | Done |
| 2 | Bad input or a bad job |
| 3 | The results are written, and have a finding that `--fail-on` names |
| 130, 143 | Stopped by Ctrl-C or SIGTERM |
| 1 | Anything else |
"""


def _options(command):
    rows = []
    for option in (own for own in command.params if own.param_type_name == "option"):
        hint = str(inspect.signature(command.callback).parameters[option.name])
        choices = "".join(re.findall(r"Literal\[(.*?)\]", hint)).replace("'", "`")
        value = "" if option.is_flag else f" {option.metavar or option.name.upper()}"
        default = "" if option.is_flag or option.default is None else f"`{option.default}`"
        notes = [option.help, choices and f"One of {choices}."]
        notes.append(option.envvar and f"Or set `{option.envvar}`.")
        rows.append(
            f"| `{option.opts[0]}{value}` | {'required' if option.required else default} | "
            f"{' '.join(filter(None, notes))} |\n"
        )
    return ["| Option | Default | Meaning |\n|---|---|---|\n" + "".join(rows)] if rows else []


def _commands_page():
    group = typer.main.get_command(app)
    yield from (COMMANDS, "These options come before the command:\n", *_options(group))
    for name, command in group.commands.items():
        arguments = [
            own.metavar or own.name.upper()
            for own in command.params
            if own.param_type_name == "argument"
        ]
        yield f"## `{name}`\n\n`{' '.join(['fleetlife', name, *arguments])}`\n"
        yield from (f"{command.help}\n", *_options(command))


API = """# Python names

These names are public, and keep working in later releases. Everything else may change.
[From Python](python.md) shows them at work.

The examples take `np`, `pd`, `fleetlife` and the name itself as imported. Those with `job.yaml` run
within a small demo's folder, and `results` is that job's.
"""


def public_names():
    """Each public module's functions and classes, by name."""
    modules = ["fleetlife", "fleetlife.figures"]
    modules += [f"fleetlife.studies.{study}" for study in Studies.model_fields]
    return {
        module.__name__: {n: getattr(module, n) for n in module.__all__ if n != "figures"}
        for module in map(import_module, modules)
    }


def methods(public):
    """A class's own public methods and properties."""
    members = vars(public).items() if isinstance(public, type) else ()
    return {
        name: own
        for name, own in members
        if name[0] != "_" and (inspect.isfunction(own) or isinstance(own, property))
    }


def _signature(name, public):
    """Without types, which the docstring gives in words. Most classes are not for users to make."""
    made = not isinstance(public, type) or "Parameters\n" in public.__doc__
    if not made:
        return name
    parameters = inspect.signature(public).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _markdown(docstring):
    """A docstring in NumPy's style. Its formulas' stars are no emphasis."""

    def plain(text):
        return re.sub(r"`[^`]*`|(\*)", lambda found: "\\" * bool(found[1]) + found[0], text)

    summary, *parts = re.split(r"\n\n(\w+)\n-+\n", docstring)
    yield plain(summary) + "\n"
    for title, text in zip(parts[::2], parts[1::2], strict=True):
        if title == "Examples":
            words, prompt, code = text.partition(">>>")
            yield f"{plain(words)}```pycon\n{prompt}{code}\n```\n"
            continue
        rows = []
        for head, meaning in re.findall(r"(?m)^(\S.*)((?:\n .*)*)", text):
            name, _, kind = head.partition(" : ")
            said = f"{kind and f'`{kind}`. '}{plain(' '.join(meaning.split()))}"
            rows.append(f"| `{name}` | {said} |\n")
        yield f"| {title} | |\n|---|---|\n{''.join(rows)}"


def _api_page():
    yield API
    for module, names in public_names().items():
        yield f"## `{module}`\n"
        for name, public in names.items():
            members = {f"{name}.{key}": own for key, own in methods(public).items()}
            for title, own in ({name: public} | members).items():
                if isinstance(own, property):
                    yield f"**`{title}`**: {' '.join(own.__doc__.split())}\n"
                    continue
                yield f"{'###' if own is public else '####'} `{title}`\n"
                if (signature := _signature(title, own)) != title:
                    yield f"`{signature}`\n"
                yield from _markdown(inspect.getdoc(own))


def generated():
    schema = Job.model_json_schema(schema_generator=_Described)
    return {
        ROOT / "docs/job.md": "\n".join([INTRODUCTION, *_tables(schema, "", schema["$defs"], {})]),
        ROOT / "docs/tables.md": "\n".join(_tables_page()),
        ROOT / "docs/findings.md": "\n".join(_findings_page()),
        ROOT / "docs/commands.md": "\n".join(_commands_page()),
        ROOT / "docs/api.md": "\n".join(_api_page()),
        ROOT / "docs/job.schema.json": json.dumps(json_schema(), indent=1) + "\n",
    }


def main():
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
