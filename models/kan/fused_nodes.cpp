#include <ansatz/models/kan/fused_nodes.h>

#include <algorithm>
#include <array>
#include <utility>

namespace ansatz::detail {

FusedNodes::FusedNodes(KanNodes nodes, const KanPrograms& programs)
    : nodes_(std::move(nodes)),
      width_(nodes_.subnodes()),
      programs_(&programs),
      subnodes_(static_cast<std::size_t>(programs.components) * width_),
      partial_products_(subnodes_.size()),
      adjoints_(subnodes_.size()) {}

BlockJets FusedNodes::at(std::vector<Lanes>& jets, int subnode) const {
  return {.data = jets.data() + subnode, .stride = width_};
}

BlockJets FusedNodes::partial_product(int first, int last) {
  return at(last == first ? subnodes_ : partial_products_, last);
}

void FusedNodes::copy(const Lanes* source, int stride, BlockJets target, int features) const {
  for (int component = 0; component < programs_->components; ++component, source += stride) {
    std::copy_n(source, features, target[component]);
  }
}

void FusedNodes::forward(Lanes* output) {
  const BlockJets values{.data = output, .stride = nodes_.count()};
  copy(subnodes_.data(), width_, values, nodes_.sums);
  int node = nodes_.sums;
  int first = nodes_.sums;
  for (const int arity : nodes_.products) {
    const int last = first + arity - 1;
    for (int factor = first + 1; factor <= last; ++factor) {
      const std::array jets{partial_product(first, factor), partial_product(first, factor - 1), at(subnodes_, factor)};
      run_program(programs_->product, jets, 1);
    }
    copy(partial_product(first, last).data, width_, values.from(node++), 1);
    first += arity;
  }
}

const Lanes* FusedNodes::backward(const Lanes* adjoint) {
  const int count = nodes_.count();
  copy(adjoint, count, at(adjoints_, 0), nodes_.sums);
  int node = nodes_.sums;
  int first = nodes_.sums;
  for (const int arity : nodes_.products) {
    // The adjoint of ever shorter partial products, and in the end of the first factor.
    const BlockJets rest = at(adjoints_, first);
    copy(adjoint + node++, count, rest, 1);
    for (int factor = first + arity - 1; factor > first; --factor) {
      const JetProgram& program = programs_->product_adjoint;
      run_program(program, std::array{at(adjoints_, factor), rest, partial_product(first, factor - 1)}, 1);
      run_program(program, std::array{rest, rest, at(subnodes_, factor)}, 1);
    }
    first += arity;
  }
  return adjoints_.data();
}

}  // namespace ansatz::detail
