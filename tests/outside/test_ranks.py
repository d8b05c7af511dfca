"""Runs under mpirun, against one process."""

import json
import os
import signal
import subprocess
import time
import unittest
from pathlib import Path

from program import FAMILY, GROWTH, POSTERIOR, PROGRAM, TOY, ProgramTest, call, read_columns

MPIEXEC = os.environ.get("ANSATZ_MPIEXEC", "")
os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    OMPI_MCA_mpi_yield_when_idle="1",
    OMPI_MCA_btl="self,vader",
    OMPI_MCA_btl_vader_single_copy_mechanism="none",
)
# Enough parameters for the inverse Hessian to be dealt out.
WIDE = GROWTH | {"fields": {"u": {"network": {"hidden": [45, 45]}}}}


def launcher(ranks):
    return [MPIEXEC, "-n", str(ranks)]


def steps_of(*types):
    return [{"steps": 3, "log_every": 1} | stage for stage in types]


def history(run):
    return read_columns((run / "history.csv").read_text())


@unittest.skipUnless(MPIEXEC, "built without MPI")
class Ranks(ProgramTest):
    def expect_the_same_steps(self, experiment, counts):
        """Each step follows the gradient or the Jacobian, so equal losses after it show that those are equal too."""
        alone = history(self.finish(experiment, "alone"))
        for ranks in counts:
            run = self.finish(experiment, f"of{ranks}", launcher=launcher(ranks))
            self.assertEqual(json.loads((run / "summary.json").read_text())["ranks"], ranks)
            self.assert_close(history(run), alone, 1e-9)

    def test_collocation_points(self):
        stages = steps_of({"type": "lbfgs"}, {"type": "lm", "resample_every": 2}, {"type": "lm", "solver": "qr"})
        self.expect_the_same_steps(GROWTH | {"stages": stages}, (2, 3))

    def test_splines_work_on_the_first_rank(self):
        for name, more in (("finish", {"accuracy": 1e-12}), ("find", {"find": "splines"})):
            run = self.finish(GROWTH | more, name, launcher=launcher(2))
            summary = json.loads((run / "summary.json").read_text())
            self.assertEqual((summary["splines"], summary["warnings"]), ({"device": "cpu", "ranks": 1}, []))
            self.assertLess(summary["metrics"]["error_estimate"]["u"], 1e-12)

    def test_data_rows(self):
        self.expect_the_same_steps(TOY | {"stages": TOY["stages"] + steps_of({"type": "lm"})}, (2, 3))

    def test_members_of_a_family(self):
        self.expect_the_same_steps(FAMILY, (3,))

    def test_particles(self):
        alone = self.finish(POSTERIOR, "alone") / "samples.csv"
        shared = self.finish(POSTERIOR, "shared", launcher=launcher(3)) / "samples.csv"
        self.assertEqual(shared.read_text(), alone.read_text())

    def test_the_inverse_hessian_resumes_on_another_number_of_ranks(self):
        experiment = WIDE | {"stages": steps_of({"type": "ssbroyden"})}
        longer = ["--set", "stages.0.steps=7"]
        self.finish(experiment, "shared", launcher=launcher(3))
        resumed = self.finish(experiment, "shared", "--resume", *longer, launcher=launcher(2))
        self.assert_close(history(resumed), history(self.finish(experiment, "alone", *longer)), 1e-8)

    def test_bad_input_is_told_once(self):
        done = call(*self.run_line(GROWTH | {"equations": ["u_x = speed"]}, "bad"), launcher=launcher(2))
        self.assertEqual((done.returncode, done.stderr.count("ansatz: ")), (2, 1), done.stderr)

    def test_a_dead_rank_ends_the_job_and_leaves_a_checkpoint(self):
        experiment = GROWTH | {"stages": [{"type": "adam", "steps": 10**9}]}
        line = [*launcher(2), PROGRAM, *self.run_line(experiment, "job")]
        with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
            while not (self.folder / "job/checkpoint.safetensors").exists():
                self.assertIsNone(job.poll())
                time.sleep(0.01)
            children = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
            os.kill(int(children[-1]), signal.SIGKILL)
            self.assertNotEqual(job.wait(timeout=60), 0)
        self.finish(experiment, "job", "--resume", "--set", "stages.0.steps=100", "--set", "stages.0.seconds=1")
