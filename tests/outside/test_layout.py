"""Holds every include to the flow that docs/architecture.md draws."""

import graphlib
import re
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]

# What each top-level folder may include of the others.
REACH = {
    "core": [],
    "data": ["core/"],
    "cuda": ["core/"],
    "solvers": ["core/", "data/"],
    "models": ["core/", "cuda/"],
    "trainers": ["core/", "data/", "cuda/", "solvers/linalg/", "models/"],
    "tools": ["core/", "data/", "cuda/", "solvers/", "models/", "trainers/"],
}

# The layers of each, from the bottom. A part may include itself and the layers below it, but not its neighbours.
# A part is a folder without its sub-folders; the files after a + are public headers that count as part of it.
LAYERS = {
    "core": [".", "expr json", "jets"],
    "data": ["array.h table.h", "arrays geometry", "tables", "."],
    "cuda": ["."],
    "solvers": ["linalg", "certify+certify.h msfem+msfem.h rescale+rescale.h+blowup_models.h",
                "sample+sample.h+forward_models.h", "."],
    "models": ["module_options.h", "kan_options.h mlp_options.h spline_options.h kan_edit_options.h network.h", "operator_options.h",
               "module+structured_module.h", "jets spline symbolic",
               "mlp+mlp.h product_spline+spline.h", "kan+kan.h+kan_layer.h", "kan/edit+kan_edits.h operator+fno.h+kano.h", "export+to_torch.h"],
    "trainers": ["optim+objective.h+optimizer.h+optimizer_options.h+minimize.h+torch_optimizer.h", "loop",
                 "loop/edit", "problem", "pinn/pose fit symbolic/local",
                 "pinn/evaluate+solution.h pinn/mesh symbolic/formula symbolic/relations", "pinn/train operator",
                 "pinn/finish", "pinn/find", "pinn/judge trained+trained_module.h"],
    "tools": ["ansatz.h report", "tasks/common",
              "tasks/fit tasks/msfem tasks/operator tasks/pinn tasks/predict tasks/rescale tasks/sample", "tasks/run",
              "bench cli"],
}  # fmt: skip


def place_of(path):
    """The layer and the part of a file within its top-level folder."""
    top, _, inner = path.partition("/")
    for name in (inner, str(Path(inner).parent)):
        for height, layer in enumerate(LAYERS[top]):
            for part in layer.split():
                if name in part.split("+"):
                    return height, part
    raise AssertionError(f"{path} is in no layer; add its folder to LAYERS and to docs/architecture.md")


def may_include(path, header):
    top = path.partition("/")[0]
    if not header.startswith(top + "/"):
        return header.startswith(tuple(REACH[top]))
    own, other = place_of(path), place_of(header)
    return own == other or own[0] > other[0]


def headers_in(text):
    found = re.findall(r"#include <ansatz/(.*?)>", text)
    return ["tools/ansatz.h" if header == "ansatz.h" else header for header in found]


TEXTS = {
    str(file.relative_to(SOURCE)): file.read_text()
    for top in LAYERS
    for file in sorted((SOURCE / top).rglob("*"))
    if file.suffix in {".h", ".cpp", ".cu", ".cuh"}
}


class Layout(unittest.TestCase):
    def test_includes_follow_the_flow(self):
        for path in TEXTS:
            place_of(path)
        against = [(path, h) for path, text in TEXTS.items() for h in headers_in(text) if not may_include(path, h)]
        self.assertEqual(against, [])

    def test_an_include_against_the_flow_is_seen(self):
        self.assertTrue(may_include("trainers/pinn/train/a.cpp", "trainers/pinn/pose/b.h"))
        self.assertFalse(may_include("trainers/pinn/pose/a.cpp", "trainers/pinn/train/b.h"))
        self.assertFalse(may_include("solvers/msfem/a.cpp", "solvers/rescale.h"))
        self.assertFalse(may_include("trainers/fit/a.cpp", "solvers/msfem.h"))

    def test_no_include_slips_past_by_a_relative_path(self):
        self.assertEqual([path for path, text in TEXTS.items() if re.search(r'#include ("|<.*\.\./)', text)], [])

    def test_no_header_includes_itself_by_way_of_others(self):
        graphlib.TopologicalSorter({path: headers_in(text) for path, text in TEXTS.items()}).prepare()

    def test_no_two_headers_define_one_class(self):
        """The linker would take the inline members of either for both, and say nothing."""
        definition = re.compile(r"^namespace (\S+) \{|^(?:class|struct) (\w+) (?:final )?[:{]", re.MULTILINE)
        owners: dict[str, str] = {}
        for path, text in TEXTS.items():
            space = ""
            for opened, name in definition.findall(text):
                space = opened or space
                if name and path.endswith(".h"):
                    self.assertEqual(owners.setdefault(f"{space}::{name}", path), path, name)

    def test_fmt_is_included_as_every_version_needs(self):
        """From 11 on, fmt::join is only in ranges.h; from 12.2 on, core.h lacks fmt::format."""
        for path, text in TEXTS.items():
            self.assertFalse("fmt::" in text and "<fmt/format.h>" not in text, path)
            self.assertFalse("fmt::join" in text and "<fmt/ranges.h>" not in text, path)
