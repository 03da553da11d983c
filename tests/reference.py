"""The reference pages and the JSON Schema, made from the job's classes and the declarations.

python -m tests.reference
"""

import json
from itertools import groupby

from fleetlife.findings import finding_codes
from fleetlife.job.schema import Job
from fleetlife.tables import declarations
from tests.servers import ROOT

INTRODUCTION = """# The job file

A job is YAML. Paths are relative to it, or fsspec URLs. An unknown key is an error. Where a key
takes a list, one value may stand alone. `pipelines/` has examples, and `fleetlife init` writes a
starter. For completion in an editor, point it at `docs/job.schema.json`.

Units are `microstrain`, `millistrain`, `strain`, `Pa`, `kPa`, `MPa`, `GPa`, `N*m`, `kN*m` and
`MN*m`, in their usual spellings.
"""


def json_schema():
    def loosened(node):
        """The job takes one value where the classes hold a list."""
        if isinstance(node, list):
            return list(map(loosened, node))
        if not isinstance(node, dict):
            return node
        node = {key: loosened(value) for key, value in node.items()}
        if node.get("type") == "array" and "items" in node:
            notes = {
                key: node.pop(key) for key in ("title", "description", "default") if key in node
            }
            return notes | {"anyOf": [node, node["items"]]}
        return node

    return loosened(Job.model_json_schema())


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
        yield (
            "| Code | Severity | Meaning | Effect | What to do |\n|---|---|---|---|---|\n"
            + "".join(
                f"| `{code}` | {own.severity} | {own.meaning} | {own.effect} | {own.remedy} |\n"
                for code, own in codes
            )
        )


def generated():
    schema = Job.model_json_schema()
    return {
        ROOT / "docs/job.md": "\n".join([INTRODUCTION, *_tables(schema, "", schema["$defs"], {})]),
        ROOT / "docs/tables.md": "\n".join(_tables_page()),
        ROOT / "docs/findings.md": "\n".join(_findings_page()),
        ROOT / "docs/job.schema.json": json.dumps(json_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
