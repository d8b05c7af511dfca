#!/usr/bin/env python3
"""Prints the JSON Schema of experiment files, from the tables of docs/keys.md."""

import json
import re
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

REFERENCE = Path(__file__).resolve().parents[2] / "docs/keys.md"
FORMULA: Schema = {"type": ["string", "number"]}
PLAIN: dict[str, Schema] = {
    "any": {},
    "boolean": {"type": "boolean"},
    "formula": FORMULA,
    "integer": {"type": "integer"},
    "interval": {"type": "array", "items": FORMULA, "minItems": 2, "maxItems": 2},
    "number": {"type": "number"},
    "text": {"type": "string"},
}


def read_choice(tokens: list[str]) -> Schema:
    """Consumes values with `or` between them."""
    options = [read_value(tokens)]
    while tokens[:1] == ["or"]:
        tokens.pop(0)
        options.append(read_value(tokens))
    words = [word for option in options for word in option.get("enum", [])]
    options = [option for option in options if "enum" not in option] + ([{"enum": words}] if words else [])
    return options[0] if len(options) == 1 else {"anyOf": options}


def read_value(tokens: list[str]) -> Schema:
    token = tokens.pop(0)
    if token == "(":
        inner = read_choice(tokens)
        tokens.pop(0)
        return inner
    if token == "list of":
        return {"type": "array", "items": read_value(tokens)}
    if token == "map of":
        return {"type": "object", "additionalProperties": read_value(tokens)}
    if token == "some":
        item = read_value(tokens)
        return {"anyOf": [item, {"type": "array", "items": item}]}
    if token.startswith("["):
        return {"$ref": "#/definitions/" + token[token.index("#") + 1 : -1]}
    return {"enum": [token.strip("`")]} if token.startswith("`") else PLAIN[token]


def read_section(text: str) -> Schema:
    properties = {}
    for keys, value, meaning in re.findall(r"^\| (`.*?) \| (.*?) \| (.*) \|$", text, re.MULTILINE):
        tokens = re.findall(r"\[.*?\]\(.*?\)|`\w+`|\w+ of|\w+|[()]", value)
        description = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", meaning)
        for key in re.findall(r"`(\w+)`", keys):
            properties[key] = {"description": description, **read_choice(tokens.copy())}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def make_schema() -> Schema:
    sections = [part.partition("\n") for part in REFERENCE.read_text().split("\n### ")[1:]]
    definitions = {title.replace(" ", "-"): read_section(text) for title, _, text in sections}
    tasks = [name for name, section in definitions.items() if "task" in section["properties"]]
    for task in tasks:
        definitions[task]["properties"]["sweep"] = {"$ref": "#/definitions/sweep"}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An ansatz experiment",
        "type": "object",
        "required": ["task"],
        "properties": {"task": {"enum": tasks}},
        "allOf": [
            {"if": {"properties": {"task": {"const": task}}}, "then": {"$ref": f"#/definitions/{task}"}}
            for task in tasks
        ],
        "definitions": definitions,
    }


def schema_text() -> str:
    """With a line for each key, so that a change reads well."""
    schema = make_schema()
    sections = []
    for name, section in schema.pop("definitions").items():
        keys = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in section["properties"].items())
        sections.append(f'"{name}": {{"type": "object", "additionalProperties": false, "properties": {{\n{keys}\n}}}}')
    return json.dumps(schema)[:-1] + ', "definitions": {\n' + ",\n".join(sections) + "\n}}\n"


if __name__ == "__main__":
    print(schema_text(), end="")
