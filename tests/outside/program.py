"""The program under test, and small experiments of each kind."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PROGRAM = os.environ["ANSATZ_PROGRAM"]

GROWTH = {
    "task": "pinn",
    "domain": {"x": [0, 1]},
    "parameters": {"k": {"initial": 0.8}},
    "fields": {"u": {"network": {"hidden": [6]}}},
    "equations": ["u_x = k*u"],
    "conditions": [{"at": {"x": 0}, "equation": "u = 1"}, {"at": {"x": 1}, "equation": "u = 3"}],
    "sampling": {"points": 101},
    "stages": [{"type": "adam", "steps": 6, "log_every": 1}],
}
TOY = {
    "task": "fit",
    "data": {"formula": "f = exp(sin(pi*x) + y^2)", "domain": {"x": [-1, 1], "y": [-1, 1]}, "train": 203},
    "model": {"shape": [2, 2, 1]},
    "restarts": 1,
    "ridge": 1e-4,
    "stages": [{"type": "adam", "steps": 6, "batch": 50, "log_every": 1}],
}
FAMILY = {
    "task": "operator",
    "domain": {"x": [0, 1]},
    "parameters": {"k": {"range": [0.5, 1]}},
    "fields": {"u": "1 + x*N"},
    "equations": ["u_x = k*u"],
    "members": 5,
    "model": {"grid": 21, "width": 2, "layers": 1, "continuation": {"type": "legendre", "order": 3}},
    "stages": [{"type": "ssbroyden", "steps": 6, "log_every": 1}],
}
POSTERIOR = {
    "task": "sample",
    "unknowns": {"a": {"prior": {"normal": [0, 2]}}, "b": {"prior": {"uniform": [0, 2]}}},
    "forward": ["a + 2*b", "a*b"],
    "observations": [1, 2],
    "noise": 0.5,
    "method": {"particles": 20, "steps": 10},
}


def call(*arguments, launcher=(), **options):
    return subprocess.run(
        [*launcher, PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=120, check=False, **options
    )


def read_columns(text):
    rows = list(csv.DictReader(text.splitlines()))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


class ProgramTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_line(self, experiment, name):
        file = self.folder / f"{name}.json"
        file.write_text(json.dumps(experiment))
        return ["run", file, "--out", self.folder / name, "--threads", "1"]

    def finish(self, experiment, name, *more, **options):
        done = call(*self.run_line(experiment, name), *more, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return self.folder / name

    def assert_close(self, found, expected, tolerance):
        self.assertEqual(found.keys(), expected.keys())
        for name in expected.keys() - {"seconds"}:
            for a, b in zip(found[name], expected[name], strict=True):
                self.assertLessEqual(abs(a - b), tolerance * max(abs(b), 1e-3), name)
