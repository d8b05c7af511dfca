// Serves the KAN that classifier.cpp saved: for each line "x y", it prints the class and its probability.
#include <ansatz/core/error.h>
#include <ansatz/models/kan.h>

#include <cstdio>
#include <iostream>

int main() try {
  ansatz::Kan kan = ansatz::Kan::load("rings.pt");
  const c10::InferenceMode inference;
  for (float x = 0, y = 0; std::cin >> x >> y;) {
    const torch::Tensor probabilities = kan->forward(torch::tensor({x, y})).softmax(0);
    std::printf("%d %.3f\n", probabilities.argmax().item<int>(), probabilities.max().item<double>());
    std::fflush(stdout);
  }
} catch (const ansatz::InputError& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
