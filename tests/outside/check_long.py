"""Runs the README's headline claims at full size, against independent answers. It takes minutes: `make check-long`.

Times are printed, not judged. The claims about speed are ratios to peers; docs/benchmarks.md has their commands.
"""

import json
import math
import random
import subprocess

from program import PROGRAM, SOURCE, ProgramTest, read_columns

ONE_TO_THREE = (1, 3)
# Each law, and the ranges of the variables that do not run from 1 to 3.
LAWS: dict[str, dict[str, tuple[float, float]]] = {
    "x*y": {"x": (-1, 1), "y": (-1, 1)},
    "x/y": {},
    "exp(-t^2/2)/sqrt(2*pi)": {"t": (-3, 3)},
    "a*b/(4*pi*r^2)": {},
    "m/sqrt(1 - v^2)": {"v": (0, 0.7)},
    "r*f*sin(t)": {"t": (0, 5)},
    "n*t*log(b/a)": {},
    "m*(u^2 + v^2)/2": {},
    "sqrt(x^2 + y^2)": {},
    "1/(1/a + n/b)": {},
    "n*exp(-m*x/t)": {},
    "exp(sin(a^2 + b^2) + sin(c^2 + d^2))": dict.fromkeys("abcd", (-1, 1)),
}


def compiled(formula):
    return compile(formula.replace("^", "**"), formula, "eval")


def values_of(formula, rows):
    """By Python's arithmetic, so that the program does not judge itself."""
    code = compiled(formula)
    return [eval(code, {"__builtins__": {"abs": abs}, **vars(math)}, row) for row in rows]


def draw(ranges, count, seed):
    generator = random.Random(seed)
    return [{name: generator.uniform(*ends) for name, ends in ranges.items()} for _ in range(count)]


def relative_error(found, exact):
    return math.dist(found, exact) / math.hypot(*exact)


def cole_hopf(x, t, viscosity):
    """Burgers' equation from -sin(pi x): the mean of the initial values, weighted by the heat kernel and the potential."""
    offsets = [k / 50 for k in range(-750, 751)]
    phases = [math.pi * (x + 2 * math.sqrt(viscosity * t) * s) for s in offsets]
    weights = [
        math.exp(-s * s - math.cos(phase) / (2 * math.pi * viscosity)) for s, phase in zip(offsets, phases, strict=True)
    ]
    return -math.fsum(w * math.sin(phase) for w, phase in zip(weights, phases, strict=True)) / math.fsum(weights)


class Claims(ProgramTest):
    def summary_of(self, *words):
        out = self.folder / "run"
        subprocess.run([PROGRAM, *words, "--out", out, "--force", "--quiet"], check=True, stdout=subprocess.DEVNULL)
        summary = json.loads((out / "summary.json").read_text())
        self.assertEqual(summary["warnings"], [])
        return summary

    def example(self, name):
        return self.summary_of("run", SOURCE / f"examples/{name}.json")

    def table(self, rows):
        file = self.folder / "table.csv"
        file.write_text("\n".join([",".join(rows[0]), *(",".join(map(repr, row.values())) for row in rows)]))
        return file

    def predicted(self, rows):
        return read_columns(
            subprocess.check_output([PROGRAM, "predict", self.folder / "run", self.table(rows)], text=True)
        )

    def judge(self, claim, error, bound, summary):
        print(f"{claim}: {error:.1e} (at most {bound:.0e}) after {summary['seconds']:.1f} s", flush=True)
        self.assertLessEqual(error, bound, claim)

    def test_boussinesq_exponent(self):
        summary = self.example("boussinesq")
        self.judge("Boussinesq exponent", abs(summary["parameters"]["lambda"] - 1.92055997), 1e-5, summary)

    def test_burgers_profile(self):
        summary = self.example("burgers_profile")
        # The profile solves y + U + U^3 = 0. The last y is 5e12.
        exact = [-math.sinh(k / 300 * math.asinh(5e12 ** (1 / 3))) for k in range(1, 301)]
        found = self.predicted([{"y": -u - u**3} for u in exact])["U"]
        self.judge(
            "Burgers profile", max(abs(f - u) / (1 - u) for f, u in zip(found, exact, strict=True)), 1e-13, summary
        )

    def test_viscous_shock(self):
        summary = self.example("viscous_burgers")
        rows = draw({"x": (-1, 1), "t": (0.01, 1)}, 1000, seed=3)
        exact = [cole_hopf(row["x"], row["t"], 0.01 / math.pi) for row in rows]
        self.judge("Viscous shock", relative_error(self.predicted(rows)["u"], exact), 1e-13, summary)

    def test_twelve_laws(self):
        for law, special in LAWS.items():
            with self.subTest(law):
                ranges = {name: special.get(name, ONE_TO_THREE) for name in compiled(law).co_names if len(name) == 1}
                rows = draw(ranges, 1000, seed=0)
                table = self.table([row | {"out": y} for row, y in zip(rows, values_of(law, rows), strict=True)])
                summary = self.summary_of("fit", table, "--target", "out", "--formula")
                beyond = draw({name: (a, b + (b - a) / 4) for name, (a, b) in ranges.items()}, 300, seed=1)
                formula = summary["formulas"]["out"]
                self.judge(
                    f"{law} as {formula}",
                    relative_error(values_of(formula, beyond), values_of(law, beyond)),
                    1e-8,
                    summary,
                )

    def test_kan_fit(self):
        summary = self.example("kan/toy")
        rows = draw({"x": (-1, 1), "y": (-1, 1)}, 1000, seed=2)
        rms = math.dist(self.predicted(rows)["f"], values_of("exp(sin(pi*x) + y^2)", rows)) / math.sqrt(len(rows))
        self.judge("KAN fit", rms, 5e-8, summary)

    def test_heat_blowup_time(self):
        summary = self.example("rescale/heat_1d")
        self.judge("Blowup time", abs(summary["metrics"]["blowup_time"] - 1.3947945745), 5e-10, summary)
