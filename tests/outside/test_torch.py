"""Exported modules, in PyTorch and ONNX Runtime, against our own values and gradients."""

import json
import os
import subprocess
import sys
import unittest
from pathlib import Path

import numpy as np
import onnxruntime
from program import FAMILY, GROWTH, TOY, ProgramTest, call, read_columns


def has_torch(python):
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec('torch'))"
    return Path(python).exists() and subprocess.run([python, "-I", "-c", probe], check=False).returncode == 0


PYTHON = os.environ.get("ANSATZ_TORCH_PYTHON") or next(filter(has_torch, ["/usr/bin/python3", sys.executable]), "")


@unittest.skipUnless(PYTHON, "no Python has PyTorch")
class Torch(ProgramTest):
    def in_torch(self):
        driver = Path(__file__).with_name("in_torch.py")
        done = subprocess.run([PYTHON, "-I", driver, self.folder], capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads((self.folder / "found").read_text())

    def assert_agrees(self, found, expected, tolerance):
        expected = np.ravel(expected)
        np.testing.assert_allclose(np.ravel(found), expected, 0, tolerance * max(1, abs(expected).max()))

    def test_modules(self):
        subprocess.run([os.environ["ANSATZ_TORCH_CASES"], self.folder], check=True)
        results = self.in_torch()
        self.assertEqual(len(results), 11)
        for name, found in results.items():
            with self.subTest(name):
                case = json.loads((self.folder / f"{name}.json").read_text())
                tolerance = 2e-5 if name in {"kan", "kan_edited"} else 1e-10
                self.assert_agrees(found["y"], case["y"], tolerance)
                self.assert_agrees(found["traced"], case["y"], tolerance)
                gradients = {key.replace("part_0.", "network."): value for key, value in found["gradients"].items()}
                self.assertEqual(gradients.keys(), case["gradients"].keys())
                for key, gradient in gradients.items():
                    self.assert_agrees(gradient, case["gradients"][key], tolerance)
        for name in ("kan", "kan_edited"):
            with self.subTest(name, runtime="ONNX"):
                case = json.loads((self.folder / f"{name}.json").read_text())
                session = onnxruntime.InferenceSession(self.folder / f"{name}.onnx")
                (y,) = session.run(None, {"x": np.float32(case["x"]).reshape(case["shape"])})
                self.assert_agrees(y, case["y"], 2e-5)

    def export(self, name, experiment, x, *columns):
        """Runs an experiment, and leaves its export to be tried at x."""
        run = self.finish(experiment, f"run_{name}")
        done = call("export", run, "--to", "torch", *columns)
        self.assertEqual(done.returncode, 0, done.stderr)
        (self.folder / f"{name}.py").write_text(done.stdout)
        (self.folder / f"{name}.json").write_text(json.dumps({"shape": np.shape(x), "x": np.ravel(x).tolist()}))
        return run

    def predict(self, run, table, *columns):
        (self.folder / "points.csv").write_text(table)
        done = call("predict", run, self.folder / "points.csv", *columns)
        return np.transpose(list(read_columns(done.stdout).values()))

    def test_runs(self):
        expected = {}
        run = self.export("fit", TOY, [[0.1, -0.4], [np.nan, 1.5]])
        expected["fit"] = self.predict(run, "x,y\n0.1,-0.4\n,1.5\n")
        run = self.export("pinn", GROWTH, [[0.2], [0.9]], "--columns", "u,k*u_x")
        expected["pinn"] = self.predict(run, "x\n0.2\n0.9\n", "--columns", "u,k*u_x")

        # The text of a name must stay text.
        rows = [f"{i},{'abc'[i % 3]},{'xy'[i > 20]}" for i in range(40)]
        (self.folder / "rows.csv").write_text('"n"""""" \\",kind,label\n' + "\n".join(rows))
        classifier = {**TOY, "data": {"file": "rows.csv", "target": "label"}, "model": {"hidden": []}}
        run = self.export("classes", classifier, [[3, 2], [30, 0]], "--columns", "p(y)")
        expected["classes"] = self.predict(run, '"n"""""" \\",kind\n3,c\n30,a\n', "--columns", "p(y)")

        k = np.outer([0.6, 0.9], np.ones(31))
        np.save(self.folder / "k.npy", k)
        odd = {"domain": {"x": [-1, 1]}, "fields": {"u": {"parity": {"x": "odd"}}}}
        ring = {**odd, "periodic": ["x"], "fields": {"u": {"parity": {"x": "even"}}}}
        for name, changes in {"family": {}, "odd": odd, "ring": ring}.items():
            run = self.export(name, {**FAMILY, **changes}, k[..., None])
            call("predict", run, self.folder / "k.npy", "--out", self.folder / "u.npy")
            expected[name] = np.load(self.folder / "u.npy")

        for name, found in self.in_torch().items():
            with self.subTest(name):
                self.assert_agrees(found["y"], expected.pop(name), 1e-10)
        self.assertEqual(expected, {})
