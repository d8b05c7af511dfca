// Evaluates the result of `make demo`, with its derivative, from several threads. Run it beside the folder `runs`.
#include <ansatz/trainers/solution.h>

#include <cmath>
#include <cstdio>
#include <future>

int main() {
  const auto solution = ansatz::Solution::load("runs/demo");
  const auto columns = solution.evaluate({"U", "U_y"}, {{0.5, 1.0, 2.0}});  // columns[1][2] is U_y(2).

  std::vector<std::future<double>> slopes(4);
  for (std::future<double>& slope : slopes) {
    slope = std::async(std::launch::async, [&] { return solution.evaluate({"U_y"}, {{2.0}})[0][0]; });
  }
  bool agree = true;
  for (std::future<double>& slope : slopes) agree = slope.get() == columns[1][2] && agree;
  std::printf("U_y(2) is %.9f, and should be -0.25\n", columns[1][2]);
  return agree && std::abs(columns[1][2] + 0.25) < 1e-7 ? 0 : 1;
}
