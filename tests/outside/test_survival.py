"""Kills, full disks, damaged files and the files of earlier releases."""

import json
import random
import resource
import shutil
import subprocess
import time

import numpy as np
from program import FAMILY, GROWTH, POSTERIOR, PROGRAM, SOURCE, TOY, ProgramTest, call, read_columns
from safetensors import safe_open

FIXTURES = SOURCE / "tests/fixtures"


def result_of(run):
    return (run / ("samples.csv" if (run / "samples.csv").exists() else "model.safetensors")).read_bytes()


class Survival(ProgramTest):
    def test_a_kill_at_any_moment_loses_nothing(self):
        moments = random.Random(0)
        stages = [{"type": "adam", "steps": 150}, {"type": "ssbroyden", "steps": 100}, {"type": "lm", "steps": 25}]
        experiments = {
            "pinn": GROWTH | {"stages": stages},
            "splines": {
                "task": "pinn",
                "domain": {"x": [0, 1]},
                "fields": {"u": {}},
                "equations": ["1e-5*u_xx = u_x + u^3 - 1"],
                "conditions": [{"at": "boundary", "equation": "u = 0"}],
            },
            "fit": TOY | {"stages": [{"type": "adam", "steps": 200, "batch": 50}, {"type": "lm", "grids": [5, 9]}]},
            "operator": FAMILY | {"stages": [{"type": "ssbroyden", "steps": 150}]},
            "sample": POSTERIOR | {"method": {"particles": 500, "steps": 300}},
        }
        for name, experiment in experiments.items():
            with self.subTest(name):
                line = [PROGRAM, *self.run_line(experiment, name), "--resume", "--checkpoint-every", "0"]
                checkpoint = self.folder / name / "checkpoint.safetensors"
                kills = 0
                for _ in range(4):
                    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else 0
                    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
                        while run.poll() is None and not (
                            checkpoint.exists() and checkpoint.stat().st_mtime_ns > before
                        ):
                            time.sleep(0.001)
                        time.sleep(moments.uniform(0, 0.08))
                        run.kill()
                    kills += run.returncode < 0
                self.assertGreater(kills, 0)
                resumed = self.finish(experiment, name, "--resume")
                self.assertEqual(result_of(resumed), result_of(self.finish(experiment, name + "-unbroken")))
                self.assertEqual(list(resumed.rglob(".*")), [])

    def test_a_full_disk_leaves_the_earlier_files_whole(self):
        """A limit on the size of files fails a write halfway, as a full disk does."""
        run = self.finish(GROWTH, "run")
        before = (run / "checkpoint.safetensors").read_bytes()
        longer = ["--resume", "--set", "stages.0.steps=50"]
        done = call(
            *self.run_line(GROWTH, "run"),
            *longer,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, len(before) // 2)),
        )
        self.assertEqual(done.returncode, 1)
        self.assertIn("checkpoint.safetensors: cannot write", done.stderr)
        self.assertEqual((run / "checkpoint.safetensors").read_bytes(), before)
        self.assertEqual(list(run.rglob(".*")), [])
        self.assertEqual(result_of(self.finish(GROWTH, "run", *longer)), result_of(self.finish(GROWTH, "all", *longer)))

    def test_damaged_files_are_refused_and_left_alone(self):
        run = self.finish(GROWTH, "run")
        (self.folder / "points.csv").write_text("x\n0.5\n")
        for name, line in (
            ("model.safetensors", ["predict", run, self.folder / "points.csv"]),
            ("checkpoint.safetensors", [*self.run_line(GROWTH, "run"), "--resume"]),
        ):
            whole = (run / name).read_bytes()
            for damaged in (b"", whole[:40], whole[:-1], whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]):
                (run / name).write_bytes(damaged)
                done = call(*line)
                self.assertEqual(done.returncode, 2, done.stderr)
                self.assertIn(name, done.stderr)
                self.assertEqual((run / name).read_bytes(), damaged)
            (run / name).write_bytes(whole)

    def test_what_is_too_large_is_refused_before_it_is_read(self):
        huge = self.folder / "huge"
        with huge.open("wb") as file:
            file.truncate(2**42)
        for line in (["check", huge], ["fit", huge, "--target", "y"], ["check", "/dev/zero"]):
            done = call(*line, cwd=self.folder)
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertRegex(done.stderr, "the limit|the most")


class Fixtures(ProgramTest):
    """Each folder was written by the release that introduced its format, and is never written again."""

    def test_models_give_what_they_gave(self):
        models = list(FIXTURES.glob("*/points.csv"))
        self.assertGreaterEqual(len(models), 6)
        for points in models:
            with self.subTest(points.parent.name):
                done = call("predict", points.parent, points)
                self.assertEqual(done.returncode, 0, done.stderr)
                expected = read_columns(points.with_name("expected.csv").read_text())
                self.assert_close(read_columns(done.stdout), expected, 1e-9)

    def test_checkpoints_and_bases_go_on(self):
        configurations = list(FIXTURES.glob("*/config.json"))
        self.assertGreaterEqual(len(configurations), 5)
        for config in configurations:
            with self.subTest(config.parent.name):
                run = shutil.copytree(config.parent, self.folder / config.parent.name)
                more = ["--resume"] if (run / "checkpoint.safetensors").exists() else ["--out", run / "again"]
                done = call("run", run / "config.json", *more)
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assertNotIn("no checkpoint", done.stderr)

    def test_python_opens_our_files(self):
        run = self.finish(GROWTH, "run")
        for file in [*FIXTURES.glob("*/*.safetensors"), *run.glob("*.safetensors")]:
            with safe_open(file, "numpy") as stored:
                self.assertTrue(stored.metadata()["format"].startswith("ansatz."))
                tensors = {name: stored.get_tensor(name) for name in list(stored.keys())}
                self.assertTrue(tensors)
        with safe_open(run / "model.safetensors", "numpy") as stored:
            self.assertEqual(
                stored.get_tensor("free.k"), json.loads((run / "summary.json").read_text())["parameters"]["k"]
            )

    def test_an_operator_takes_and_writes_arrays(self):
        inputs = np.random.default_rng(0).normal(size=(12, 2, 9)).astype(np.float32)
        np.savez(self.folder / "pairs.npz", x=inputs, y=np.asfortranarray(inputs.sum(1)))
        experiment = {
            "task": "operator",
            "data": {"train": "pairs.npz"},
            "model": {"modes": 2, "width": 3, "layers": 1},
        }
        run = self.finish(experiment | {"stages": [{"type": "ssbroyden", "steps": 300}]}, "run")
        done = call("predict", run, self.folder / "pairs.npz", "--out", self.folder / "found.npy")
        self.assertEqual(done.returncode, 0, done.stderr)
        np.testing.assert_allclose(np.load(self.folder / "found.npy"), inputs.sum(1), atol=0.02)
