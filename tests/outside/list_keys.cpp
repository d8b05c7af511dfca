// Reads experiment files, and prints a line of JSON for each object whose keys a reader has vetted.
#include <ansatz/core/json/keys.h>
#include <ansatz/tools/tasks/run/prepare.h>
#include <ansatz/tools/tasks/run/sweep.h>

#include <nlohmann/json.hpp>

#include <iostream>

int main(int argc, char** argv) {
  using namespace ansatz::detail;
  int faults = 0;
  for (const char* file : std::span(argv, argc).subspan(1)) {
    try {
      const Config document = Config::read_file(file);
      observe_keys([task = document["task"].text()](const Config& object, const std::vector<std::string>& allowed) {
        std::cout << Json{{"task", task}, {"path", object.path()}, {"keys", allowed}} << '\n';
      });
      if (document.has("sweep")) {
        read_sweep(document, "");
      } else {
        prepare(document, "");
      }
      std::cout << Json{{"resolved", document.json()}} << '\n';
    } catch (const std::exception& error) {
      std::cerr << error.what() << '\n';
      ++faults;
    }
  }
  return faults;
}
