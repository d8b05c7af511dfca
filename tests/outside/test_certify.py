"""Certificates, against exact rational arithmetic."""

import json
import re
from fractions import Fraction

from program import ProgramTest, call

# Most of these round to a whole number that they are not.
DECIMALS = ["0.1", "1.00000000000000000001", "-9007199254740993", "1e-400"]


class Certify(ProgramTest):
    def certify(self, matrix, more=""):
        """The experiment is text, since Python's numbers would lose the digits."""
        (self.folder / "matrix.json").write_text(f'{{"task": "certify", "matrix": {matrix}{more}}}')
        return call("run", self.folder / "matrix.json", "--out", self.folder / "run", "--force")

    def assert_encloses(self, matrix, exact):
        with self.subTest(matrix=matrix, exact=exact):
            done = self.certify(matrix)
            self.assertEqual(done.returncode, 0, done.stderr)
            metrics = json.loads((self.folder / "run/summary.json").read_text())["metrics"]
            (printed,) = re.findall(r"in \[(.*), (.*)\]", done.stdout)
            for lower, upper in ((metrics["lower_bound"], metrics["upper_bound"]), printed):
                self.assertTrue(Fraction(lower) <= exact <= Fraction(upper), (lower, upper))
                self.assertLess(float(upper) - float(lower), 1e-14 * abs(exact) + 1e-140)

    def test_a_number_is_the_decimal_that_was_written(self):
        for decimal in DECIMALS:
            (self.folder / "table.csv").write_text(f"a\n{decimal}\n")
            for matrix in (f"[[{decimal}]]", f'[["{decimal}"]]', '{"file": "table.csv"}'):
                self.assert_encloses(matrix, Fraction(decimal))

    def test_so_are_the_parts_of_fractions_and_intervals(self):
        self.assert_encloses('[["4/1.99999999999999999999"]]', 4 / Fraction("1.99999999999999999999"))
        self.assert_encloses("[[[1, 1.00000000000000000001]]]", Fraction("1.00000000000000000001"))

    def test_a_true_claim_is_never_disproved(self):
        self.assertIn("is not decided", self.certify("[[1]]", ', "claim": 0.99999999999999999999').stdout)
        self.assertIn("is disproved", self.certify("[[1]]", ', "claim": 1').stdout)

    def test_what_cannot_be_enclosed_is_refused(self):
        for entry in ('"0.1 + 0.2"', '"sqrt(2)"', '"1/1e-400"'):
            self.assertIn("expected a number, a fraction", self.certify(f"[[{entry}]]").stderr)
        self.assertIn("lower end is above", self.certify("[[1]]", ', "claim": [2, 0]').stderr)
