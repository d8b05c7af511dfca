// Python's pickles as inert data. Nothing is imported or called: a name stays a name, and a call stays a record of
// what would have been called. Objects refer to each other by position, so they may be shared or form cycles.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ansatz::detail {

struct Pickle {
  enum class Kind : std::uint8_t { kNone, kInteger, kFloat, kText, kSequence, kDictionary, kName, kCall, kPersistent };

  struct Object {
    Kind kind = Kind::kNone;
    std::int64_t integer = 0;
    double number = 0;
    /// A text; or, of a name or a call, "module.name".
    std::string text;
    /// A sequence's items, a dictionary's keys and values in turn, a call's arguments, or a persistent id's parts.
    std::vector<std::size_t> items;
  };

  std::vector<Object> objects;
  std::size_t root = 0;
};

/// Reads protocols 2 to 5. An OrderedDict becomes a dictionary. Throws InputError, without a place, for damage and
/// for any other name that `allowed` refuses.
Pickle read_pickle(std::string_view bytes, bool (*allowed)(std::string_view name));

}  // namespace ansatz::detail
