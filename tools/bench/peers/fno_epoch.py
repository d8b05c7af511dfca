"""One training epoch in neuraloperator: 1,000 samples at 16 x 16, batch 32, H1 loss."""

import torch
from neuralop import H1Loss
from neuralop.models import FNO
from timing import report

# The time does not depend on the values.
inputs, targets = torch.randn(2, 1000, 1, 16, 16)
model = FNO(n_modes=(8, 8), in_channels=1, out_channels=1, hidden_channels=32, n_layers=4)
optimiser, loss = torch.optim.AdamW(model.parameters(), lr=8e-3, weight_decay=1e-4), H1Loss(d=2)


def epoch() -> None:
    for batch in torch.randperm(len(inputs)).split(32):
        optimiser.zero_grad()
        loss(model(inputs[batch]), targets[batch]).backward()
        optimiser.step()


report("darcy", "neuraloperator", epoch, seconds=6)
