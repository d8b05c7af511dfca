"""in_torch.py FOLDER, in a Python that has PyTorch.

Runs each exported NAME.py at the input of NAME.json, and writes the file `found`. A KAN is also written as NAME.onnx.
"""

import json
import runpy
import sys
from pathlib import Path

import torch


def try_module(file):
    case = json.loads(file.with_suffix(".json").read_text())
    model = runpy.run_path(str(file))["AnsatzModel"]()
    dtype = next(model.parameters()).dtype
    x = torch.tensor(case["x"], dtype=dtype).view(case["shape"]).requires_grad_()
    traced = torch.jit.trace(model, x.detach() / 2)
    y = model(x)
    y.sin().sum().backward()
    gradients = {name: tensor.grad.flatten().tolist() for name, tensor in [("x", x), *model.named_parameters()]}
    found = {"y": y.flatten().tolist(), "traced": traced(x).flatten().tolist(), "gradients": gradients}
    if file.stem.startswith("kan_") or file.stem == "kan":
        onnx = str(file.with_suffix(".onnx"))
        torch.onnx.export(model, (x.detach()[:3],), onnx, input_names=["x"], dynamic_axes={"x": {0: "batch"}})
    return found


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    found = {file.stem: try_module(file) for file in sorted(folder.glob("*.py"))}
    (folder / "found").write_text(json.dumps(found))
