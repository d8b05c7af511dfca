// A network as an experiment file describes it.
#pragma once

#include <ansatz/core/json.h>
#include <ansatz/models/mlp_options.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace ansatz {
class Network;
}  // namespace ansatz

namespace ansatz::detail {

struct NetworkSpec {
  std::string name;
  MlpOptions options;

  [[nodiscard]] std::int64_t parameters() const { return parameter_count(options); }
  /// Of the derivatives that exist almost everywhere and mean what they say.
  [[nodiscard]] int highest_order() const;
  [[nodiscard]] std::shared_ptr<Network> build() const;
};

/// Reads an entry of `networks`. `defaults` holds the sizes that the caller knows, and the run's seed.
NetworkSpec read_network(const std::string& name, const Setting& setting, const MlpOptions& defaults);

}  // namespace ansatz::detail
