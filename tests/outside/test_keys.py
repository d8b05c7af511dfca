"""Keeps docs/keys.md, the schema and the program's readers in step."""

import collections
import json
import os
import re
import subprocess
import sys

import jsonschema
from program import FAMILY, GROWTH, POSTERIOR, SOURCE, TOY, ProgramTest

SCHEMA_TEXT = (SOURCE / "docs/ansatz.schema.json").read_text()
SCHEMA = json.loads(SCHEMA_TEXT)
# These need a file that the user brings, or the result of another.
NOT_ALONE = {"knots", "burgers_hybrid", "burgers_member"}

EDITS = [{"type": name} for name in ("sparsify", "prune", "symbolic", "release", "widen", "deepen", "add_splines")]
FLOW = {"type": "burgers", "samples": 1}
MEDIUM = {"task": "msfem", "mesh": {"coarse": 2, "fine": 8}}
# What no example shows.
FURTHER = [
    TOY
    | {"stages": [*EDITS, {"type": "soap"}, {"type": "ssbfgs"}, {"type": "fix", "edge": [0, 0, 0], "function": "x"}]},
    TOY | {"model": {"shape": [2, {"sums": 1}, 1], "symbols": [{"edge": [0, 0, 0], "function": "x"}]}},
    {"task": "fit", "data": TOY["data"], "formula": {}},
    GROWTH | {"fields": {"u": {"taylor": {"terms": "1", "order": 0}}}, "conditions": []},
    GROWTH | {"fields": {"u": {"network": {"type": "spline"}}}, "accuracy": 1e-6},
    GROWTH | {"stability": {"rates": {"u": "u_x"}, "conditions": [{"at": {"x": 1}, "equation": "u"}]}},
    GROWTH
    | {
        "domain": {"a": [0, 9]},
        "equations": ["u_a = k"],
        "conditions": [{"data": {"file": "table.csv"}, "columns": {"u": "b"}}],
    },
    GROWTH | {"domain": {"x": [0, 1], "y": [0, 1]}, "region": {"edge": {"polygon": [[0, 0], [1, 0], [0, 1]]}}},
    GROWTH | {"define": {"q": {"data": {"file": "table.csv"}, "column": "b"}}, "domain": {"x": [0, 1], "a": [1, 3]}},
    GROWTH | {"networks": {"N": {"hidden": [6]}}, "fields": {"u": {"re": "N(x)", "im": "x*N(x)"}}},
    GROWTH | {"start": {"from": str(SOURCE / "tests/fixtures/pinn-2")}},
    FAMILY | {"equations": [{"equation": "u_x = k*u"}]},
    {"task": "operator", "data": {"train": FLOW, "test": FLOW}},
    {"task": "operator", "data": {"train": {"type": "helmholtz", "samples": 1}}},
    {"task": "operator", "data": {"train": {"input": "table.csv", "target": "table.csv"}}},
    {"task": "rescale", "equation": {"type": "heat", "flatness": 2}},
    {"task": "rescale", "equation": {"type": "hou_li", "holder": 0.9}},
    {"task": "rescale", "equation": {"type": "ginzburg_landau"}, "initial": {"re": "1/(1 + x^2)"}},
    MEDIUM | {"source": {"re": 1}},
    POSTERIOR
    | {"forward": {"command": ["true"]}, "method": {"type": "hmc"}, "noise": {"covariance": [[1, 0], [0, 1]]}},
    POSTERIOR | {"observations": {"file": "table.csv", "column": "a"}},
    {"task": "import", "pykan": "absent"},
]


def options_of(schema):
    """The alternatives that a schema allows, each with its section's name if it is one."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return [(name, SCHEMA["definitions"][name])]
    if "anyOf" in schema:
        return [option for part in schema["anyOf"] for option in options_of(part)]
    return [(None, schema)]


def options_at(task, path):
    options = options_of({"$ref": f"/{task}"})
    for step in re.findall(r"\[\d+\]|[^.\[]+", path):
        inner = [
            schema.get("items")
            if step[0] == "["
            else schema.get("properties", {}).get(step, schema.get("additionalProperties"))
            for _, schema in options
        ]
        options = [option for schema in inner if schema for option in options_of(schema)]
    return options


class Keys(ProgramTest):
    def test_the_schema_is_made_from_the_reference(self):
        made = subprocess.check_output([sys.executable, SOURCE / "tools/manual/schema.py"], text=True)
        self.assertEqual(made, SCHEMA_TEXT, "run tools/manual/schema.py > docs/ansatz.schema.json")
        self.assertFalse(jsonschema.Draft7Validator(SCHEMA).is_valid(GROWTH | {"stages": [{"stpes": 1}]}))

    def test_the_reference_has_the_keys_that_the_readers_admit(self):
        files = [file for file in SOURCE.glob("examples/**/*.json") if file.stem not in NOT_ALONE]
        (self.folder / "table.csv").write_text("a,b\n1,2\n3,5\n")
        for number, experiment in enumerate(FURTHER):
            files.append(self.run_line(experiment, str(number))[1])
        done = subprocess.run([os.environ["ANSATZ_LIST_KEYS"], *files], capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("absent", done.stderr)

        admitted: dict[str, set[str]] = collections.defaultdict(lambda: {"sweep"})
        for record in map(json.loads, set(done.stdout.splitlines())):
            if "resolved" in record:
                jsonschema.Draft7Validator(SCHEMA).validate(record["resolved"])
                continue
            if not record["path"] and "task" not in record["keys"]:
                continue  # A description that the program wrote for itself.
            options = options_at(record["task"], record["path"])
            fitting = [name for name, schema in options if name and set(record["keys"]) <= schema["properties"].keys()]
            is_map = any(schema.get("additionalProperties") for _, schema in options)
            self.assertTrue(fitting or is_map, f"docs/keys.md lacks some of {record}")
            for name in fitting:
                admitted[name].update(record["keys"])
        unknown = {name: part["properties"].keys() - admitted[name] for name, part in SCHEMA["definitions"].items()}
        self.assertEqual({name: keys for name, keys in unknown.items() if keys}, {}, "no reader admits these")
