// Seeds LibTorch's generator before each test of a program that includes this, since first weights follow it.
#pragma once

#include <ATen/Context.h>
#include <gtest/gtest.h>

namespace ansatz::testing {

class Seeding final : public ::testing::EmptyTestEventListener {
  void OnTestStart(const ::testing::TestInfo& /*test*/) override { at::manual_seed(0); }
};

inline const bool kIsSeeded = [] {
  ::testing::UnitTest::GetInstance()->listeners().Append(new Seeding);
  return true;
}();

}  // namespace ansatz::testing
