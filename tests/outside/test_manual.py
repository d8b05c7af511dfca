"""Runs what the manual shows.

A long run is interrupted once it has made progress, which leaves a model for the commands after it. A comment just
before a block says how to treat it: `<!-- into HOST -->` or `<!-- into HOST at KEY -->` for a piece of an experiment,
and `<!-- needs WHAT -->` for commands that need more than a build.
"""

import json
import re
import shlex
import shutil
import signal
import subprocess

from program import PROGRAM, SOURCE, TOY, ProgramTest, call

PAGES = [SOURCE / "README.md", SOURCE / "CONTRIBUTING.md", *sorted(SOURCE.glob("docs/*.md"))]
HOSTS: dict[str, dict[str, object]] = {
    "fit": {"task": "fit", "data": TOY["data"]},
    "pinn": {
        "task": "pinn",
        "domain": {"x": [0, 1], "y": [0, 1], "t": [0, 1]},
        "parameters": {"nu": 1},
        "fields": {"u": {}},
        "equations": ["u_t = nu*u_xx"],
    },
    "profile": {
        "task": "pinn",
        "domain": {"y": [0, 2]},
        "parameters": {"lambda": 0.5},
        "fields": {"U": {}},
        "equations": ["U = y"],
    },
}


def blocks(language):
    for page in PAGES:
        for remark, text in re.findall(rf"(?:<!-- (.*) -->\n)?```{language}\n((?s:.*?))```", page.read_text()):
            yield page.name, remark.split(), text


def headings(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


class Manual(ProgramTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(SOURCE / "examples", self.folder / "examples")
        rows = [(i % 7 / 7 + 0.1, i % 11 / 11 + 0.1) for i in range(77)]
        table = "id,x,z,y,yield,lambda,t\n" + "".join(f"1,{x},{z},{x * z},{x + z},0.5,{z}\n" for x, z in rows)
        for name in ("points", "table", "wells", "new_wells", "data", "new_rows"):
            (self.folder / f"{name}.csv").write_text(table)
        (self.folder / "picture.png").symlink_to(SOURCE / "docs/boussinesq.png")

    def run_briefly(self, words):
        with subprocess.Popen(
            [PROGRAM, *words], cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            assert process.stderr is not None
            said = process.stderr.readline()
            # A search for relations that is cut short may leave no model.
            if words[0] in ("run", "fit") and "--relations" not in words:
                process.send_signal(signal.SIGINT)
            said += process.stderr.read()
        self.assertIn(process.returncode, (0, 130), said)

    def test_commands(self):
        makefile = (SOURCE / "Makefile").read_text()
        for page, remark, text in blocks("sh"):
            for line in [] if remark[:1] == ["needs"] else text.splitlines():
                with self.subTest(page=page, line=line):
                    program, *words = shlex.split(line.split(" > ")[0], comments=True)
                    if program == "make":
                        self.assertIn(f"\n{words[0]}:", makefile)
                    else:
                        self.assertIn(program, ("ansatz", "build/bin/ansatz"))
                        self.run_briefly(
                            words + (["--force"] if words[0] in ("run", "fit") and "--resume" not in words else [])
                        )

    def test_experiments(self):
        for page, remark, text in blocks("json"):
            with self.subTest(page=page, text=text):
                if remark:
                    piece = {remark[3]: json.loads(text)} if len(remark) > 2 else json.loads("{" + text + "}")
                    text = json.dumps(HOSTS[remark[1]] | piece)
                (self.folder / "shown.json").write_text(text)
                done = call("check", self.folder / "shown.json")
                self.assertEqual(done.returncode, 0, done.stderr)

    def test_snippets_are_parts_of_the_programs_that_run(self):
        programs = " ".join(" ".join(file.read_text().split()) for file in SOURCE.glob("examples/cpp/*"))
        for page, _, text in [*blocks("cpp"), *blocks("cmake")]:
            for paragraph in text.split("\n\n"):
                self.assertTrue(" ".join(paragraph.split()) in programs, f"{page}: {paragraph}")

    def test_links(self):
        for page in PAGES:
            for target in re.findall(r"\]\(((?!http)[^) ]+)\)", page.read_text()):
                name, _, anchor = target.partition("#")
                file = page.parent / name if name else page
                self.assertTrue(file.exists() and (not anchor or anchor in headings(file)), f"{page.name}: {target}")
