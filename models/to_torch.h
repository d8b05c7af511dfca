// From a module in C++ to the same in PyTorch.
#pragma once

#include <string>

namespace torch::nn {
class Module;
}  // namespace torch::nn

namespace ansatz {

/// Python source that needs only PyTorch. Its class `AnsatzModel` takes no arguments, and is a trainable
/// torch.nn.Module in plain operators, with this module's weights under the same names. It is float64 if this is, and
/// otherwise float32. Throws InputError unless the module is a KanLayer, Kan, Mlp, Fno or Kano.
std::string to_torch(const torch::nn::Module& module);

}  // namespace ansatz
