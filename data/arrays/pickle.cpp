#include <ansatz/data/arrays/pickle.h>

#include <ansatz/core/error.h>
#include <ansatz/core/text.h>

#include <fmt/format.h>

#include <bit>
#include <unordered_map>
#include <utility>

namespace ansatz::detail {
namespace {

using Kind = Pickle::Kind;
using Positions = std::vector<std::size_t>;

// Far above what a saved model needs. They keep a damaged or hostile file from filling the memory or a message.
constexpr std::size_t kMostObjects = 2'000'000;
constexpr std::size_t kLongestGlobal = 200;
constexpr std::size_t kMostArguments = 64;
constexpr std::string_view kOrderedDictionary = "collections.OrderedDict";

[[noreturn]] void damaged() { throw InputError("its pickle is damaged or cut short"); }

class Machine {
 public:
  Machine(std::string_view bytes, bool (*allowed)(std::string_view)) : rest_(bytes), allowed_(allowed) {}

  Pickle run() {
    for (char code = take(1)[0]; code != '.'; code = take(1)[0]) {
      if (!push_value(code) && !build(code) && !keep_books(code)) {
        throw InputError(fmt::format("its pickle has the instruction 0x{:02x}, which plain data does not need",
                                     static_cast<unsigned char>(code)));
      }
    }
    pickle_.root = pop();
    return std::move(pickle_);
  }

 private:
  bool push_value(char code) {
    switch (code) {
      case 'N': push({}); break;
      case '\x88': push_integer(1); break;
      case '\x89': push_integer(0); break;
      case 'K': push_integer(static_cast<std::int64_t>(word(1))); break;
      case 'M': push_integer(static_cast<std::int64_t>(word(2))); break;
      case 'J': push_integer(signed_word(4)); break;
      case '\x8a': push_integer(signed_word(word(1))); break;
      case 'G': push({.kind = Kind::kFloat, .number = std::bit_cast<double>(__builtin_bswap64(word(8)))}); break;
      case '\x8c': push({.kind = Kind::kText, .text = std::string(take(word(1)))}); break;
      case 'X': push({.kind = Kind::kText, .text = std::string(take(word(4)))}); break;
      case 'c': {
        const std::string_view module = line();
        push_name(module, line());
        break;
      }
      case '\x93': {
        const Positions parts = pop_last(2);
        push_name(object(parts[0], Kind::kText).text, object(parts[1], Kind::kText).text);
        break;
      }
      default: return false;
    }
    return true;
  }

  bool build(char code) {
    switch (code) {
      case ')':
      case ']': push({.kind = Kind::kSequence}); break;
      case '}': push({.kind = Kind::kDictionary}); break;
      case 't': push({.kind = Kind::kSequence, .items = pop_marked()}); break;
      case '\x85':
      case '\x86':
      case '\x87': push({.kind = Kind::kSequence, .items = pop_last(code - '\x84')}); break;
      case 'a': extend(Kind::kSequence, pop_last(1)); break;
      case 'e': extend(Kind::kSequence, pop_marked()); break;
      case 's': extend(Kind::kDictionary, pop_last(2)); break;
      case 'u': extend(Kind::kDictionary, pop_marked()); break;
      case 'Q': push({.kind = Kind::kPersistent, .items = pop_arguments()}); break;
      case 'R': record_call(); break;
      // The attributes of a state dictionary, which hold only the versions of its modules.
      case 'b': pop(); break;
      default: return false;
    }
    return true;
  }

  bool keep_books(char code) {
    switch (code) {
      case '\x80': take(1); break;
      case '\x95': take(8); break;
      case '(': marks_.push_back(stack_.size()); break;
      case 'q': remember(word(1)); break;
      case 'r': remember(word(4)); break;
      case '\x94': remember(memo_.size()); break;
      case 'h': recall(word(1)); break;
      case 'j': recall(word(4)); break;
      default: return false;
    }
    return true;
  }

  std::string_view take(std::size_t count) {
    if (count > rest_.size()) damaged();
    return std::exchange(rest_, rest_.substr(count)).substr(0, count);
  }

  std::string_view line() {
    const std::string_view text = take(rest_.find('\n'));
    take(1);
    return text;
  }

  std::uint64_t word(std::size_t bytes) {
    if (bytes > 8) throw InputError("it holds an integer of more than 64 bits");
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < bytes; ++i) value |= std::uint64_t{static_cast<unsigned char>(take(1)[0])} << (8 * i);
    return value;
  }

  std::int64_t signed_word(std::size_t bytes) {
    const std::uint64_t value = word(bytes);
    const std::uint64_t sign = bytes == 0 ? 0 : std::uint64_t{1} << (8 * bytes - 1);
    return static_cast<std::int64_t>((value ^ sign) - sign);
  }

  void push(Pickle::Object value) {
    if (pickle_.objects.size() == kMostObjects)
      throw InputError(fmt::format("it holds more than {} objects; store long lists as tensors", kMostObjects));
    stack_.push_back(pickle_.objects.size());
    pickle_.objects.push_back(std::move(value));
  }

  void push_integer(std::int64_t value) { push({.kind = Kind::kInteger, .integer = value}); }

  void push_name(std::string_view module, std::string_view name) {
    std::string full = fmt::format("{}.{}", module.substr(0, kLongestGlobal), name.substr(0, kLongestGlobal));
    if (full != kOrderedDictionary && !allowed_(full)) {
      throw InputError(fmt::format(
          "it needs {}, but only plain tensors, numbers, texts, lists and dictionaries are read", quote(full)));
    }
    push({.kind = Kind::kName, .text = std::move(full)});
  }

  Pickle::Object& object(std::size_t position, Kind kind) {
    if (pickle_.objects[position].kind != kind) damaged();
    return pickle_.objects[position];
  }

  Positions pop_last(std::size_t count) {
    if (count > stack_.size()) damaged();
    Positions items(stack_.end() - static_cast<std::ptrdiff_t>(count), stack_.end());
    stack_.resize(stack_.size() - count);
    return items;
  }

  std::size_t pop() { return pop_last(1)[0]; }

  Positions pop_marked() {
    if (marks_.empty()) damaged();
    const std::size_t mark = marks_.back();
    marks_.pop_back();
    return pop_last(stack_.size() - mark);
  }

  Positions pop_arguments() {
    const Positions& items = object(pop(), Kind::kSequence).items;
    if (items.size() > kMostArguments) damaged();
    return items;
  }

  void extend(Kind kind, const Positions& more) {
    if (stack_.empty() || (kind == Kind::kDictionary && more.size() % 2 != 0)) damaged();
    Positions& items = object(stack_.back(), kind).items;
    items.insert(items.end(), more.begin(), more.end());
  }

  void record_call() {
    Positions arguments = pop_arguments();
    std::string name = object(pop(), Kind::kName).text;
    if (name == kOrderedDictionary && arguments.empty()) {
      push({.kind = Kind::kDictionary});
    } else {
      push({.kind = Kind::kCall, .text = std::move(name), .items = std::move(arguments)});
    }
  }

  void remember(std::uint64_t key) {
    if (stack_.empty() || memo_.size() > kMostObjects) damaged();
    memo_[key] = stack_.back();
  }

  void recall(std::uint64_t key) {
    const auto entry = memo_.find(key);
    if (entry == memo_.end()) damaged();
    stack_.push_back(entry->second);
  }

  std::string_view rest_;
  bool (*allowed_)(std::string_view);
  Pickle pickle_;
  Positions stack_;
  Positions marks_;
  std::unordered_map<std::uint64_t, std::size_t> memo_;
};

}  // namespace

Pickle read_pickle(std::string_view bytes, bool (*allowed)(std::string_view)) { return Machine(bytes, allowed).run(); }

}  // namespace ansatz::detail
