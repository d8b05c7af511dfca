// What a module shares with the rest of its process.
#include <ansatz/core/threads.h>
#include <trainers/modules/helpers.h>

#include <ATen/Parallel.h>
#include <dlfcn.h>
#include <gtest/gtest.h>

#include <future>

namespace ansatz::testing {
namespace {

TEST(WorkerThread, KeepsToTheLimitOfLibTorch) {
  KanLayer layer(KanLayerOptions{.inputs = 64, .outputs = 8});
  const at::Tensor x = points(1000, 64);
  const int before = at::get_num_threads();
  // Neither is the count that a new thread starts with on every machine.
  for (const int limit : {1, 3}) {
    at::set_num_threads(limit);
    const auto count_in_kernel = [&] {
      spline_layer(x, layer->knots, layer->coefficients, layer->base_weight, layer->spline_weight);
      return detail::thread_count();
    };
    EXPECT_EQ(std::async(std::launch::async, count_in_kernel).get(), limit);
  }
  at::set_num_threads(before);
}

TEST(TwoPlugins, LoadBesideTheProgramAndOutliveEachOther) {
  void* first = dlopen(FIRST_PLUGIN, RTLD_NOW);
  ASSERT_NE(first, nullptr) << dlerror();
  void* second = dlopen(SECOND_PLUGIN, RTLD_NOW | RTLD_GLOBAL);
  ASSERT_NE(second, nullptr) << dlerror();
  const auto slope = [](void* plugin, double value) {
    return reinterpret_cast<double (*)(double)>(dlsym(plugin, "plugin_slope"))(value);
  };
  EXPECT_DOUBLE_EQ(slope(first, 2), 2);
  dlclose(first);
  EXPECT_DOUBLE_EQ(slope(second, 3), 3);
  EXPECT_EQ(small_kan()->forward(points(4)).size(0), 4);
}

}  // namespace
}  // namespace ansatz::testing
