#include <ansatz/core/jets/fused_program.h>
#include <ansatz/core/jets/tiles.h>

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ansatz/core/jets/fused_program.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace ansatz::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
constexpr Tag kTag;
constexpr std::int64_t kWidth = hn::MaxLanes(kTag);
constexpr int kVectors = kBlock / kWidth;
/// As many features as the registers hold, to spread the cost of looking up a term.
constexpr int kTileFeatures = kWidth == 8 ? 5 : 1;

template <int kFeatures>
void run_tile(const JetProgram& program, const BlockJets* jets, int first) {
  const auto locate = [&](Plane plane) { return jets[plane.jet][plane.component] + first; };
  for (const JetRow& row : program) {
    std::array<hn::Vec<Tag>, std::size_t{kFeatures} * kVectors> sums;
    ANSATZ_UNROLL
    for (auto& sum : sums) sum = hn::Zero(kTag);
    for (const JetRow::Term& term : row.terms) {
      const auto coefficient = hn::Set(kTag, term.coefficient);
      const Lanes* left = locate(term.left);
      const Lanes* right = locate(term.right);
      ANSATZ_UNROLL
      for (int i = 0; i < kFeatures * kVectors; ++i) {
        const auto lane = i % kVectors * kWidth;
        // In this order a vanishing factor gives zero, however large the other is.
        const auto product =
            hn::Mul(hn::Load(kTag, &left[i / kVectors][lane]), hn::Load(kTag, &right[i / kVectors][lane]));
        sums[i] = hn::MulAdd(coefficient, product, sums[i]);
      }
    }
    Lanes* target = locate(row.target);
    ANSATZ_UNROLL
    for (int i = 0; i < kFeatures * kVectors; ++i) {
      hn::Store(sums[i], kTag, &target[i / kVectors][i % kVectors * kWidth]);
    }
  }
}

void run_tiles(const JetProgram& program, const BlockJets* jets, int features) {
  for_tiles<kTileFeatures>(0, features, [&](auto size, int first) { run_tile<size()>(program, jets, first); });
}

}  // namespace
}  // namespace ansatz::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ansatz::detail {

HWY_EXPORT(run_tiles);

void run_program(const JetProgram& program, std::span<const BlockJets> jets, int features) {
  HWY_DYNAMIC_DISPATCH(run_tiles)(program, jets.data(), features);
}

}  // namespace ansatz::detail
#endif
