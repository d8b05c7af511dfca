#include <ansatz/models/export/torch_classes.h>

#include <ansatz/models/operator/layout.h>

#include <array>
#include <string_view>

namespace ansatz::detail {
namespace {

static_assert(kScalePowers == 10, "Fno.powers below has this number");

constexpr std::string_view kPreamble = R"py(import base64
import math

import torch
from torch import nn
from torch.nn import functional as F


def _load(module, dtype, weights):
    module.to(dtype)
    for name, tensor in module.state_dict().items():
        values = torch.frombuffer(bytearray(base64.b64decode(weights[name])), dtype=dtype)
        tensor.copy_(values.view(tensor.shape))
)py";

constexpr std::string_view kTensorsSource = R"py(

def _tensors(*values):
    """Numbers and tensors, as tensors of one shape."""
    like = next(value for value in values if torch.is_tensor(value))
    return [value if torch.is_tensor(value) else torch.full_like(like, value) for value in values]


def _compare(relation, a, b):
    a, b = _tensors(a, b)
    return relation(a, b).to(a.dtype)


def _where(condition, a, b):
    condition, a, b = _tensors(condition, a, b)
    return torch.where(condition != 0, a, b)


def _gate(a, b):
    a, b = _tensors(a, b)
    return (a * b).masked_fill((a == 0) | (b == 0), 0)


def _cbrt(x):
    return x.sign() * x.abs() ** (1 / 3)
)py";

constexpr std::string_view kColumnsSource = R"py(

def _columns(points, values):
    """Numbers and tensors, along a last axis in the place of that of the points."""
    like = torch.zeros_like(points.sum(-1))
    return torch.stack([like + value for value in values], -1) if values else points[..., :0]
)py";

constexpr std::string_view kBesselSource = R"py(

def _besselj(order, x):
    # The midpoint rule for Bessel's integral, whose error vanishes once there are more nodes than waves.
    nodes = int(x.detach().nan_to_num(0, 0, 0).abs().max() + abs(order)) + 40
    angles = (torch.arange(nodes).to(x) + 0.5) * (math.pi / nodes)
    return torch.cos(order * angles - x.unsqueeze(-1) * angles.sin()).mean(-1)
)py";

constexpr std::string_view kPositionSource = R"py(

class Position(nn.Module):
    """From 0 to 1 along one axis of [batch, grid..., channel]."""

    def __init__(self, axis, periodic):
        super().__init__()
        self.axis, self.periodic = axis, periodic

    def forward(self, x):
        size = x.shape[1 + self.axis]
        steps = torch.arange(size).to(x).view([size] + [1] * (x.dim() - 2 - self.axis))
        return (steps / (size if self.periodic else size - 1)).expand(x.shape[:-1] + (1,))
)py";

constexpr std::string_view kMirrorSource = R"py(

class Mirror(nn.Module):
    """About the middle of one axis of [batch, grid..., channel]. A periodic grid leaves out its upper end."""

    def __init__(self, axis, periodic):
        super().__init__()
        self.axis, self.periodic = axis, periodic

    def forward(self, x):
        return x.flip(1 + self.axis).roll(int(self.periodic), 1 + self.axis)
)py";

constexpr std::string_view kKanLayerSource = R"py(

class KanLayer(nn.Module):
    """y_o = bias_o + sum_i [base_weight_io base(x_i) + spline_weight_io sum_m coefficients_imo B_im(x_i)]"""

    def __init__(self, inputs, outputs, grid, degree, extension, base, learn_spline_weight):
        super().__init__()
        self.degree, self.extension, self.base = degree, extension, base
        self.coefficients = nn.Parameter(torch.zeros(inputs, grid + degree, outputs))
        for name, learned in ("base_weight", base != "none"), ("spline_weight", learn_spline_weight):
            if learned:
                self.register_parameter(name, nn.Parameter(torch.zeros(inputs, outputs)))
            else:
                self.register_buffer(name, torch.zeros(inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.register_buffer("knots", torch.zeros(inputs, grid + 2 * degree + 1))
        self.count = grid + 2 * degree + 1

    def splines(self, x):
        """From [..., in, 1] to every B-spline, by the recursion of Cox and de Boor."""
        k, knots = self.degree, self.knots
        inside = x
        if self.extension == "linear":
            inside = torch.minimum(torch.maximum(x, knots[:, k : k + 1]), knots[:, -k - 1 : -k])
        passed = inside >= knots
        if self.extension != "zero":
            # The end intervals of the grid reach to infinity.
            position = torch.arange(self.count, device=knots.device)
            passed = (passed | (position <= k)) & (position < self.count - k - 1)
        steps = passed.to(x.dtype)
        values = shares = steps[..., :-1] - steps[..., 1:]
        for d in range(1, k + 1):
            shares = values / (knots[:, d:] - knots[:, :-d])
            values = (inside - knots[:, : -d - 1]) * shares[..., :-1] + (knots[:, d + 1 :] - inside) * shares[..., 1:]
        if self.extension == "linear":
            values = values + (x - inside) * k * (shares[..., :-1] - shares[..., 1:])
        return values

    def forward(self, x, kept=None):
        base_weight, spline_weight = self.base_weight, self.spline_weight
        if kept is not None:
            base_weight, spline_weight = base_weight * kept, spline_weight * kept
        weights = (self.coefficients * spline_weight.unsqueeze(1)).flatten(0, 1)
        y = self.splines(x.unsqueeze(-1)).flatten(x.dim() - 1) @ weights + self.bias
        if self.base == "none":
            return y
        return y + (F.silu(x) if self.base == "silu" else x) @ base_weight
)py";

constexpr std::string_view kKanSource = R"py(

class Kan(nn.Module):
    """Layers in a row. After each, the first outputs pass as they are, and the others are multiplied in groups."""

    def __init__(self, layers, products, pruned, symbolic, used_inputs):
        super().__init__()
        self.products, self.symbolic, self.used_inputs = products, symbolic, used_inputs
        if symbolic:
            self.symbols = nn.Parameter(torch.zeros(len(symbolic), 3))
        for index, layer in enumerate(layers):
            self.add_module(f"layer_{index}", layer)
            if index in pruned:
                self.register_buffer(f"kept_{index}", torch.zeros(layer.base_weight.shape))

    def forward(self, x):
        if self.used_inputs:
            x = x[..., self.used_inputs]
        for index, arities in enumerate(self.products):
            layer = getattr(self, f"layer_{index}")
            y = layer(x, getattr(self, f"kept_{index}", None))
            edges = [(k, *edge[1:]) for k, edge in enumerate(self.symbolic) if edge[0] == index]
            if edges or arities:
                nodes = list(y.unbind(-1))
                for k, source, target, function in edges:
                    a, b, c = self.symbols[k].unbind()
                    nodes[target] = nodes[target] + c * function(a * x[..., source] + b)
                for place, arity in enumerate(arities, len(nodes) - sum(arities)):
                    for _ in range(arity - 1):
                        nodes[place] = nodes[place] * nodes.pop(place + 1)
                y = torch.stack(nodes, -1)
            x = y
        return x
)py";

constexpr std::string_view kMlpSource = R"py(

class Mlp(nn.Module):
    def __init__(self, widths, activation, fourier_features):
        super().__init__()
        self.depth, self.activation, self.has_features = len(widths) - 1, activation, fourier_features > 0
        if self.has_features:
            self.register_buffer("fourier_matrix", torch.zeros(fourier_features, widths[0]))
            widths = [2 * fourier_features, *widths[1:]]
        for index in range(self.depth):
            self.register_parameter(f"weight_{index}", nn.Parameter(torch.zeros(widths[index + 1], widths[index])))
            self.register_parameter(f"bias_{index}", nn.Parameter(torch.zeros(widths[index + 1])))

    def forward(self, x):
        if self.has_features:
            phases = F.linear(x, self.fourier_matrix)
            x = torch.cat([phases.sin(), phases.cos()], -1)
        for index in range(self.depth):
            weight, bias = getattr(self, f"weight_{index}"), getattr(self, f"bias_{index}")
            x = F.linear(self.activation(x) if index else x, weight, bias)
        return x
)py";

constexpr std::string_view kSplineSource = R"py(

class Spline(nn.Module):
    """A tensor-product B-spline. An axis is its degree, its ends, and its knots with `degree` more at each end."""

    def __init__(self, outputs, *axes):
        super().__init__()
        self.axes = axes
        sizes = [len(knots) - 1 - degree * (2 if ends == "periodic" else 1) for degree, ends, knots in axes]
        self.coefficients = nn.Parameter(torch.zeros(*sizes, outputs))

    @staticmethod
    def live(x, degree, ends, knots):
        """The numbers and the values of the B-splines that are live at x, by de Boor's triangle."""
        low, high = knots[degree], knots[-degree - 1]
        if ends == "periodic":
            x = torch.where((x < low) | (x > high), x - (high - low) * ((x - low) / (high - low)).floor(), x)
        if ends == "constant":
            x = x.clamp(low, high)
        first = (x >= x.new_tensor([knot for knot in knots if low < knot < high])).sum(-1, keepdim=True)
        around = x.new_tensor(knots)[first + torch.arange(1, 2 * degree + 1, device=x.device)]
        values = torch.ones_like(x)
        for j in range(1, degree + 1):
            left, right = around[..., degree - j:degree], around[..., degree:degree + j]
            weights = values / (right - left)
            values = F.pad((right - x) * weights, (0, 1)) + F.pad((x - left) * weights, (1, 0))
        return first + torch.arange(degree + 1, device=x.device), values

    def forward(self, x):
        weights = torch.ones_like(x[..., :1])
        places = torch.zeros_like(weights, dtype=torch.long)
        for column, axis, size in zip(x.split(1, -1), self.axes, self.coefficients.shape):
            numbers, values = self.live(column, *axis)
            places = (places.unsqueeze(-1) * size + (numbers % size).unsqueeze(-2)).flatten(-2)
            weights = (weights.unsqueeze(-1) * values.unsqueeze(-2)).flatten(-2)
        return (weights.unsqueeze(-1) * self.coefficients.flatten(0, -2)[places]).sum(-2)
)py";

constexpr std::string_view kFnoSource = R"py(

class FnoAxis:
    """Samples that are not periodic are continued by `points` new ones: `gap` times those at the ends, or zeros."""

    def __init__(self, modes, coordinate, points=0, reference=0, gap=None):
        self.modes, self.coordinate, self.points, self.reference = modes, coordinate, points, reference
        self.gap = gap and torch.tensor(gap, dtype=torch.float64).view(points, -1)

    def continuation(self, grid):
        """[grid + new, grid]. On another grid than the reference, that grid's continuation is resampled."""
        period = (self.reference or grid) + self.points
        total = max(grid, math.floor((grid - 1) / ((self.reference or grid) - 1) * period + 0.5))
        matrix = torch.eye(total, grid, dtype=torch.float64)
        if self.gap is None:
            return matrix
        order = self.gap.shape[1] // 2
        if grid < 2 * order:
            raise ValueError(f"a grid of {grid} points is too small for a continuation of order {order}")
        if self.reference in (0, grid):
            matrix[grid:] = self.gap @ torch.cat([matrix[grid - order : grid], matrix[:order]])
            return matrix
        k = torch.arange(period // 2 + 1, dtype=torch.float64)
        steps = torch.arange(grid, total, dtype=torch.float64) * (self.reference - 1) / (grid - 1)
        new = torch.outer(steps, k).remainder(period) * (2 * math.pi / period)
        old = torch.outer(torch.arange(period).to(k), k).remainder(period) * (2 * math.pi / period)
        weights = (1 + ((k > 0) & (2 * k < period))).to(k) / period
        waves = (weights * new.cos()) @ old.cos().T + (weights * new.sin()) @ old.sin().T
        matrix[grid:] = waves @ self.continuation(self.reference) @ self.resampling(grid, 2 * order)
        return matrix

    def resampling(self, grid, stencil):
        """[reference, grid], by local polynomials."""
        matrix = torch.zeros(self.reference, grid, dtype=torch.float64)
        for row in range(self.reference):
            position = row * (grid - 1) / (self.reference - 1)
            first = min(max(int(position) + 1 - stencil // 2, 0), grid - stencil)
            nodes = range(first, first + stencil)
            for node in nodes:
                matrix[row, node] = math.prod((position - other) / (node - other) for other in nodes if other != node)
        return matrix


class Fno(nn.Module):
    """From [batch, grid..., inputs] to [batch, grid..., outputs], on any grid."""

    def __init__(self, axes, layers, activation, scale_informed, shapes):
        super().__init__()
        self.axes, self.layers, self.activation, self.scale_informed = axes, layers, activation, scale_informed
        self.continuations = {}
        for name, shape in shapes.items():
            self.register_parameter(name, nn.Parameter(torch.zeros(shape)))

    def linear(self, name, v):
        return F.linear(v, getattr(self, name + "_weight"), getattr(self, name + "_bias"))

    def mlp(self, name, v):
        return self.linear(name + "_1", self.activation(self.linear(name + "_0", v)))

    @staticmethod
    def powers(x):
        x = x.unsqueeze(-1)
        return (x.abs() ** (torch.arange(10).to(x) * 2 / 10 - 2)).masked_fill(x == 0, 0)

    def convolve(self, block, v, scale):
        sizes = [int(size) for size in v.shape[1:-1]]
        weights, held = getattr(self, block + "spectrum"), []
        for index, (axis, size) in enumerate(zip(self.axes, sizes)):
            lowest = 0 if index == len(sizes) - 1 else -(axis.modes // 2)
            kept = [k for k in range(lowest, lowest + int(weights.shape[index])) if 2 * abs(k) < size]
            weights = weights.narrow(index, kept[0] - lowest, len(kept))
            held.append(torch.arange(kept[0], kept[-1] + 1, device=v.device))
        modes = torch.meshgrid(*held, indexing="ij")
        dims, place = list(range(1, v.dim() - 1)), (slice(None), *modes)
        spectrum = torch.fft.rfftn(v, dim=dims, norm="forward")
        coefficients = spectrum[place]
        if self.scale_informed:
            shape = coefficients.shape[:-1] + (-1,)
            of_modes = self.powers(torch.stack(modes, -1).to(v)).flatten(-2).expand(shape)
            of_scale = self.powers((v.new_ones(1) if scale is None else scale).view([-1] + [1] * len(sizes)))
            coefficients = coefficients * self.mlp(block + "scale", torch.cat([of_modes, of_scale.expand(shape)], -1))
        result = torch.zeros_like(spectrum)
        result[place] = torch.einsum("b...i,...io->b...o", coefficients, torch.complex(*weights.unbind(-1)))
        return torch.fft.irfftn(result, s=sizes, dim=dims, norm="forward")

    def forward(self, x, scale=None):
        positions = [Position(index, not axis.points)(x) for index, axis in enumerate(self.axes) if axis.coordinate]
        v = torch.cat([x, *positions], -1)
        for index, axis in enumerate(self.axes, 1):
            if axis.points:
                key = index, int(x.shape[index])
                if key not in self.continuations or torch.jit.is_tracing():
                    with torch.inference_mode(False):
                        self.continuations[key] = axis.continuation(key[1])
                v = torch.tensordot(v, self.continuations[key].to(v), ([index], [1])).movedim(-1, index)
        v = self.mlp("lift", v)
        for layer in range(self.layers):
            block = f"block_{layer}_"
            if self.scale_informed:
                v = F.layer_norm(v + self.convolve(block, v, scale), v.shape[1:])
                v = F.layer_norm(v + self.mlp(block + "mlp", v), v.shape[1:])
                continue
            sigma = self.activation if layer + 1 < self.layers else torch.clone
            a = sigma(self.convolve(block, v, scale) + self.linear(block + "skip", v))
            v = sigma(self.mlp(block + "mlp", a) + v * getattr(self, block + "gate"))
        for index in range(1, x.dim() - 1):
            v = v.narrow(index, 0, x.shape[index])
        return self.mlp("project", v)
)py";

constexpr std::string_view kKanoSource = R"py(

class Kano(nn.Module):
    """From [batch, grid, 1] to the same: the real part of the sum over k of symbol(x, k) exp(i k x) a^(k)."""

    def __init__(self, symbol, activation, bandwidth):
        super().__init__()
        self.symbol, self.activation, self.bandwidth = symbol, activation, bandwidth

    def forward(self, x):
        size, a = int(x.shape[1]), x.squeeze(-1)
        index = torch.arange(size).to(x)
        k = index - size // 2
        phases = torch.outer(index, k).remainder(size) * (2 * math.pi / size)
        cosines, sines = phases.cos(), phases.sin()
        places = torch.meshgrid(2 * index / size - 1, k / self.bandwidth, indexing="ij")
        real, imaginary = self.symbol(torch.stack(places, -1)).unbind(-1)
        kernel = (real * cosines - imaginary * sines) @ cosines.T + (real * sines + imaginary * cosines) @ sines.T
        y = F.linear(a, kernel / size).unsqueeze(-1)
        return y if self.activation is None else y + self.activation(torch.cat([y, x], -1))
)py";

}  // namespace

std::string torch_definitions(const std::set<TorchPart>& parts) {
  constexpr std::array kSources{kTensorsSource, kColumnsSource,  kBesselSource, kPositionSource,
                                kMirrorSource,  kKanLayerSource, kKanSource,    kMlpSource,
                                kSplineSource,  kFnoSource,      kKanoSource};
  std::string text(kPreamble);
  for (const TorchPart part : parts) text += kSources.at(static_cast<std::size_t>(part));
  return text;
}

}  // namespace ansatz::detail
