// Damages sound inputs at random, under the sanitizers. A reader may accept the result or refuse it with an InputError,
// but do nothing else. ANSATZ_FUZZ_ROUNDS and ANSATZ_FUZZ_SEED ask for a longer or another search.
#include <ansatz/core/encoding.h>
#include <ansatz/core/error.h>
#include <ansatz/core/expr/calculus.h>
#include <ansatz/core/expr/print.h>
#include <ansatz/core/expr/scope.h>
#include <ansatz/core/files.h>
#include <ansatz/core/json/config.h>
#include <ansatz/core/random.h>
#include <ansatz/data/array_file.h>
#include <ansatz/data/arrays/torch_file.h>
#include <ansatz/data/geometry/mesh_file.h>
#include <ansatz/data/tables/text_table.h>
#include <support/mesh_bytes.h>
#include <support/npy_bytes.h>
#include <support/scratch_folder.h>
#include <support/torch_bytes.h>

#include <gtest/gtest.h>

#include <array>

namespace ansatz::detail {
namespace {

using namespace std::string_literals;

long from_environment(const char* name, long fallback) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtol(text, nullptr, 10) : fallback;
}

std::string damaged(std::string bytes, RandomStream& random) {
  const std::array words{"-1"s,         "0"s,     "9999999999999999999"s,
                         "4294967296"s, "1e999"s, "\xff\xff\xff\x7f"s,
                         "\0\0\0\0"s,   "\""s,    "("s,
                         "["s,          ","s,     "\n"s,
                         "\xff\xfe"s,   "\xc3"s};
  for (int count = 1 + random.below(3); count > 0; --count) {
    const int size = static_cast<int>(bytes.size()) + 1;
    const int place = random.below(size);
    const std::string& word = words.at(random.below(words.size()));
    switch (random.below(6)) {
      case 0: bytes.erase(place, 1 + random.below(8)); break;
      case 1: bytes.insert(place, word); break;
      case 2: bytes.replace(place, word.size(), word); break;
      case 3: bytes.insert(place, bytes.substr(random.below(size), random.below(24))); break;
      case 4: bytes.replace(place, 1, 1, static_cast<char>('0' + random.below(10))); break;
      default: bytes.replace(place, 1, 1, static_cast<char>(random.bits()));
    }
  }
  return bytes;
}

void fuzz(const std::string& sound, const std::function<void(const std::string&)>& read) {
  read(sound);
  RandomStream random(from_environment("ANSATZ_FUZZ_SEED", 0));
  int refused = 0;
  for (long round = from_environment("ANSATZ_FUZZ_ROUNDS", 500); round > 0; --round) {
    const std::string bytes = damaged(sound, random);
    try {
      read(bytes);
    } catch (const InputError&) {
      ++refused;
    } catch (const std::exception& error) {
      FAIL() << error.what() << " for " << ::testing::PrintToString(bytes);
    }
  }
  EXPECT_GT(refused, 0);
}

TEST(Fuzz, Formulas) {
  fuzz("if(x < 1, -x^2**3, besselj(2, x)) + diff(f(x)/hypot(x, 1.5e-3), x, 2) = max(u_xx, pi)",
       [](const std::string& text) {
         Graph graph;
         Scope scope(graph);
         const Expr x = scope.add_coordinate("x");
         scope.define("u", {"sin(x)", ""});
         scope.define("f(a)", {"a*u", ""});
         to_text(derivative(scope.equation({text, ""}), x));
       });
}

TEST(Fuzz, Json) {
  fuzz(R"({"a": [1, -2.5e3, {"b": "\u00e9\n"},], /* note */ "c": null})",
       [](const std::string& text) { static_cast<void>(Config::parse(text, "").dump()); });
}

TEST(Fuzz, Tables) {
  for (const char* sound : {"x,\"y, z\"\r\n1,2e3\r\n-.5,\"7\"\r\n", "\xef\xbb\xbf# note\na;b\n1,5;2\n3;1.000,5\n",
                            "t  u\n0\t1\n2  nan\n"}) {
    fuzz(sound, [](const std::string& text) {
      const TextTable table = TextTable::parse(decode_text(text, ""), "");
      if (!table.names().empty()) static_cast<void>(table.numbers(0));
    });
  }
}

TEST(Fuzz, ArrayFiles) {
  const testing::ScratchFolder folder;
  const auto read = [&](const std::string& bytes) { read_arrays(folder.write("array", bytes)); };
  const std::string npy = format_npy({{2, 3}, {1, 2, 3, 4, 5, 6}});
  fuzz(npy, read);
  fuzz(testing::npy_bytes("[('a', '>i2'), ('b', '<f2')]", "(2,)", "12345678", true, 2), read);
  fuzz(read_bytes(testing::write_zip(folder.path() / "zip", {{"a.npy", npy}}, ZIP_CM_DEFLATE)), read);
  const std::string header = R"({"a":{"dtype":"F16","shape":[2,2],"data_offsets":[0,8]},"__metadata__":{"k":"v"}})";
  fuzz(static_cast<char>(header.size()) + std::string(7, '\0') + header + "12345678", read);
}

TEST(Fuzz, Meshes) {
  for (const std::string& sound : {testing::gmsh_2_text(), testing::gmsh_2_binary(), testing::gmsh_4_text(),
                                   testing::stl_text(), testing::stl_binary()}) {
    fuzz(sound, [](const std::string& bytes) {
      const Facets surface = parse_mesh(bytes, "");
      static_cast<void>(facet_shape(surface)->sides(Columns(surface.axes, {0.2})));
    });
  }
}

// The pickle is damaged before it is packed, or the archive's checksum would shield it.
TEST(Fuzz, TorchFiles) {
  const testing::ScratchFolder folder;
  const std::string tensor = testing::pickled_tensor("Float", "0", 1, {3, 2}, {1, 5});
  const std::string sound = "}(" + testing::pickled("a") + "](" + tensor + "q\1h\1e" + testing::pickled("b") + "K\7u";
  fuzz(sound, [&](const std::string& pickle) {
    const auto file = testing::write_torch_file(folder.path() / "a.pt", pickle, {{"0", std::string(40, '1')}});
    parse_torch_file(read_bytes(file), "");
  });
}

}  // namespace
}  // namespace ansatz::detail
