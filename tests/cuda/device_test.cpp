// The CUDA key of the spline operators. The Gpu tests need a device; the others run anywhere.
#include <ansatz/core/error.h>
#include <ansatz/cuda/runtime.h>
#include <ansatz/models/spline/cuda_check.h>
#include <ansatz/models/spline/spline_op.h>

#include <ATen/ATen.h>
#include <ATen/core/dispatch/Dispatcher.h>
#include <c10/core/StreamGuard.h>
#include <gmock/gmock.h>

namespace ansatz::detail {
namespace {

using ::testing::HasSubstr;

void expect_sound_kernels(const std::string& device) {
  const std::vector<Check> checks = check_spline_kernels(device);
  EXPECT_EQ(checks.size(), 2);
  for (const Check& check : checks) EXPECT_TRUE(check.passed) << device << ", " << check.name << ": " << check.detail;
}

TEST(CudaKey, IsRegisteredWithNoCall) {
  for (const char* name : {"ansatz::spline_layer", "ansatz::spline_layer_backward"}) {
    EXPECT_TRUE(
        c10::Dispatcher::singleton().findSchemaOrThrow(name, "").hasKernelForDispatchKey(c10::DispatchKey::CUDA));
  }
}

TEST(CudaKey, ReportsWhyAKernelCannotStart) {
  const char* cause =
      cuda_status().has_kernels ? "backward kernel did not start on `cuda:9999`" : "put nvcc on the PATH";
  EXPECT_THAT([] { queue_on_cuda(SplineLaunch<float>{}, 9999, nullptr); },
              ::testing::ThrowsMessage<Error>(HasSubstr(cause)));
  EXPECT_THAT([] { queue_on_cuda(SplineLaunch<double>{}, 9999, nullptr); },
              ::testing::ThrowsMessage<Error>(HasSubstr(cause)));
}

TEST(KernelCheck, PassesOnTheCpuAndRestoresTheMode) {
  // LibTorch would not see a GPU that is loaded after the first backward pass.
  cuda_status();
  expect_sound_kernels("cpu");
  EXPECT_FALSE(at::globalContext().deterministicAlgorithms());
}

class Gpu : public ::testing::Test {
 protected:
  void SetUp() override {
    if (const CudaStatus status = cuda_status(); !status.reason.empty()) GTEST_SKIP() << status.reason;
    if (!cuda_status().has_kernels) GTEST_SKIP() << "the build had no nvcc";
  }
};

TEST_F(Gpu, MatchesTheCpuToSecondDerivativesAndRepeatsOnEveryDevice) {
  for (std::size_t index = 0; index < cuda_status().devices.size(); ++index) {
    expect_sound_kernels("cuda:" + std::to_string(index));
  }
}

TEST_F(Gpu, FollowsTheCurrentStream) {
  const c10::Device device(c10::kCUDA, 0);
  const void* usual = current_cuda_stream(0);
  const c10::StreamGuard guard(c10::impl::VirtualGuardImpl(c10::kCUDA).getStreamFromGlobalPool(device));
  EXPECT_NE(current_cuda_stream(0), usual);
  expect_sound_kernels("cuda:0");
}

TEST_F(Gpu, TakesEmptyAndStridedInputs) {
  const at::TensorOptions options = at::device(at::kCUDA).dtype(at::kDouble);
  const at::Tensor ones = at::ones({2, 3}, options);
  const auto layer = [&](const at::Tensor& x) {
    return spline_layer(x, at::arange(12, options).expand({2, 12}), at::ones({2, 8, 3}, options), ones, ones,
                        {.base = KanBase::kIdentity});
  };
  EXPECT_EQ(layer(at::empty({0, 2}, options)).sizes(), at::IntArrayRef({0, 3}));
  // B-splines sum to one.
  const at::Tensor x = at::linspace(3, 8, 100, options).view({2, 50}).t();
  EXPECT_TRUE(at::allclose(layer(x), (x + 1).sum(1, true).expand({50, 3}), 1e-13, 0));
}

}  // namespace
}  // namespace ansatz::detail
