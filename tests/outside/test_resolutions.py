"""A `rescale` experiment that passes `check` also runs, at every resolution that the run takes."""

import json

from program import ProgramTest, call

HOU_LI = {
    "task": "rescale",
    "equation": {"type": "hou_li", "advection": 0.9},
    "initial": {"u": "sin(x)", "omega": "sin(x)"},
    "tau": 0.01,
}
HEAT = {"task": "rescale", "equation": {"type": "heat"}, "tau": 0.01}


class Resolutions(ProgramTest):
    def refusal(self, experiment):
        (self.folder / "checked.json").write_text(json.dumps(experiment))
        done = call("check", self.folder / "checked.json")
        self.assertEqual(done.returncode, 2, done.stdout)
        return done.stderr

    def test_the_coarser_run_is_checked_too(self):
        self.assertIn("`resolution`: the run also needs 0.8 times this", self.refusal(HOU_LI | {"resolution": 0.11}))
        self.finish(HOU_LI | {"resolution": 0.13}, "coarsest")

    def test_a_start_that_overflows_is_refused(self):
        tiny = HEAT | {"equation": {"type": "heat", "power": 5}, "initial": "1e-100*exp(-x^2)"}
        self.assertIn("not finite", self.refusal(tiny))

    def test_refinement_stops_where_the_equation_admits_no_finer_grid(self):
        """The usual grid reaches to x = 9,900, and the next beyond the data's end."""
        bounded = HEAT | {"initial": "(1 + 1e-30*sqrt(12000^2 - x^2))/(1 + x^2/8)", "accuracy": 1e-300}
        summary = json.loads((self.finish(bounded, "bounded") / "summary.json").read_text())
        self.assertLess(summary["metrics"]["error_estimate"], 1e-6)
        self.assertIn("Two resolutions agree", " ".join(summary["warnings"]))
