// The one part of a network's description that needs LibTorch.
#include <ansatz/trainers/network_spec.h>

#include <ansatz/models/mlp.h>

namespace ansatz::detail {

std::shared_ptr<Network> NetworkSpec::build() const { return std::make_shared<MlpImpl>(options); }

}  // namespace ansatz::detail
