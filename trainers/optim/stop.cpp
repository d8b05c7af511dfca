#include <ansatz/trainers/optim/stop.h>

#include <array>

namespace ansatz::detail {
namespace {

struct StopWords {
  const char* name;
  const char* reason;
};
constexpr std::array<StopWords, 10> kStopWords{{
    {"running", "it is still running"},
    {"steps", "it reached its limit of steps"},
    {"seconds", "it reached its limit of time"},
    {"tolerance", "it reached its tolerance"},
    {"plateau", "the loss had stopped falling"},
    {"stalled", "no step lowered the loss any further"},
    {"not_finite", "the loss or its derivatives were infinite or NaN"},
    {"interrupted", "it was interrupted"},
    {"work", "a finer mesh would take too long"},
    {"memory", "a finer mesh would not fit in the memory"},
}};

}  // namespace

std::string stop_name(Stop stop) { return kStopWords.at(static_cast<std::size_t>(stop)).name; }
std::string stop_reason(Stop stop) { return kStopWords.at(static_cast<std::size_t>(stop)).reason; }

}  // namespace ansatz::detail
