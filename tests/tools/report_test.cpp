#include <ansatz/core/error.h>
#include <ansatz/core/files.h>
#include <ansatz/tools/report/markup.h>
#include <ansatz/tools/report/plot.h>
#include <ansatz/tools/report/report.h>
#include <ansatz/tools/report/ruler.h>

#include <support/scratch_folder.h>

#include <gmock/gmock.h>

#include <cmath>
#include <random>
#include <set>

namespace ansatz::detail {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kLargest = std::numeric_limits<double>::max();
constexpr std::array kScales{Scale::kLinear, Scale::kLog, Scale::kSymlog};

std::vector<std::string> labels(Scale scale, double low, double high) {
  std::vector<std::string> result;
  for (const Tick& tick : Ruler(scale, {low, high}).ticks(290, Direction::kVertical).labelled) {
    result.push_back(tick.exponent.empty() ? tick.text : tick.text + "^" + tick.exponent);
  }
  return result;
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  const auto at = text.find(from);
  return at == std::string::npos ? text : text.replace(at, from.size(), to);
}

/// The number that a reader takes a tick to stand for.
long double read_label(const Tick& tick, const std::string& offset) {
  const auto number = [](const std::string& text) { return std::stold(replaced(text, "−", "-")); };
  long double value = number(tick.text);
  if (!tick.exponent.empty()) {
    if (tick.text.find("×") == std::string::npos) value /= 10;
    value *= std::pow(10.0L, number(tick.exponent));
  }
  return offset.empty() ? value : value - number(replaced(offset.substr(1), " ", ""));
}

/// The path drawn in the first series's colour.
std::string first_path(const std::string& svg) {
  const auto start = svg.find(" d='", svg.find("#0072b2")) + 4;
  return svg.substr(start, svg.find('\'', start) - start);
}

TEST(Ticks, AreRoundNumbers) {
  EXPECT_THAT(labels(Scale::kLinear, 0, 1), ElementsAre("0.0", "0.2", "0.4", "0.6", "0.8", "1.0"));
  EXPECT_THAT(labels(Scale::kLinear, -1e-9, 1e-9), ElementsAre("−10^−9", "−5×10^−10", "0", "5×10^−10", "10^−9"));
  EXPECT_THAT(labels(Scale::kLog, 1e-3, 1), ElementsAre("10^−3", "10^−2", "10^−1", "10^0"));
  EXPECT_THAT(labels(Scale::kLog, 0.2, 9), ElementsAre("0.2", "0.5", "1", "2", "5"));
  EXPECT_THAT(labels(Scale::kSymlog, -5e12, 5e12),
              ElementsAre("−10^12", "−10^9", "−10^6", "−10^3", "0", "10^3", "10^6", "10^9", "10^12"));
}

TEST(Ticks, CountFromARoundNumberOnANarrowRange) {
  EXPECT_EQ(Ruler(Scale::kLinear, {1 - 1e-9, 1 + 1e-9}).ticks(290, Direction::kVertical).offset, " − 1");
  EXPECT_EQ(Ruler(Scale::kLinear, {-0.5 - 1e-9, -0.5 + 3e-9}).ticks(290, Direction::kVertical).offset, " + 0.5");
}

TEST(Ticks, TellTheTruthAndNeverCollide) {
  std::mt19937_64 engine(1);
  const auto uniform = [&](double low, double high) { return std::uniform_real_distribution(low, high)(engine); };
  for (int trial = 0; trial < 3000; ++trial) {
    const Scale scale = kScales[trial % 3];
    const double reach = trial % 5 == 0 ? 250 : 4;
    const double low = std::pow(10, uniform(-reach, reach)) * (scale != Scale::kLog && trial % 2 == 0 ? -1 : 1);
    const double high = low + std::abs(low) * std::pow(10, trial % 7 < 4 ? uniform(-1, 3) : uniform(-12, 40));
    SCOPED_TRACE(::testing::Message() << "trial " << trial << ": " << low << " to " << high);
    const Ruler ruler(scale, {low, high});
    for (const auto direction : {Direction::kHorizontal, Direction::kVertical}) {
      const double length = direction == Direction::kHorizontal ? 400 : 290;
      const Ticks ticks = ruler.ticks(length, direction);
      ASSERT_GE(ticks.labelled.size(), 2U);
      double end = -kInfinity;
      for (const Tick& tick : ticks.labelled) {
        ASSERT_NEAR(tick.position, ruler.position(static_cast<double>(read_label(tick, ticks.offset))), 1e-3);
        ASSERT_NEAR(tick.position, 0.5, 0.501);
        const double half = (direction == Direction::kHorizontal ? tick.width() : kTickFontSize) / 2;
        ASSERT_GT(tick.position * length - half, end);
        end = tick.position * length + half;
      }
    }
  }
}

TEST(Markup, KeepsTextAsText) {
  EXPECT_EQ(escape_markup("<a b=\"c\" d='e'>&λ😀\t\n"), "&lt;a b=&quot;c&quot; d=&#39;e&#39;&gt;&amp;λ😀\t\n");
  EXPECT_EQ(escape_markup(std::string{'\0', '\x1B', '\x7F'}), "␀␛\uFFFD");
  EXPECT_EQ(escape_markup("\xC3<"), "\uFFFD&lt;");                 // cut short
  EXPECT_EQ(escape_markup("\xC0\xBC"), "\uFFFD\uFFFD");            // "<", overlong
  EXPECT_EQ(escape_markup("\xED\xA0\x80"), "\uFFFD\uFFFD\uFFFD");  // a surrogate
  EXPECT_EQ(escape_markup("\xEF\xBF\xBF"), "\uFFFD");              // barred from XML
}

TEST(Markup, ShortensBetweenCharacters) {
  EXPECT_EQ(shorten("日本語", 10, 30), "日本語");
  EXPECT_EQ(shorten("日本語の文", 10, 35), "日本…");
}

TEST(LinePlot, DrawsDegenerateData) {
  const std::vector<std::vector<double>> cases{{},
                                               {0},
                                               {3, 3},
                                               {kNan, kInfinity},
                                               {-1, 0},
                                               {5e-324, 0.},
                                               {1, 1 + 3e-16},
                                               {kLargest, kLargest},
                                               {-kLargest, kLargest},
                                               {5e-324, kLargest}};
  for (const Scale scale : kScales) {
    for (const auto& values : cases) {
      const LinePlot plot{"", {"", scale}, {"", scale}, {{"u", values, values}}, {{kNan, "a"}}};
      EXPECT_THAT(replaced(to_svg(plot), "finite", ""),
                  AllOf(HasSubstr("</svg>"), Not(HasSubstr("nan")), Not(HasSubstr("inf"))));
      if (values.empty()) continue;
      std::string svg = to_svg(
          HeatMap{.columns = static_cast<int>(values.size()), .rows = 1, .values = values, .color = {"", scale}});
      for (int image = 0; image < 2; ++image) {
        const auto start = svg.find("base64,iVBORw0KGgo");
        ASSERT_NE(start, std::string::npos);
        svg.erase(start, svg.find('\'', start) - start);
      }
      EXPECT_THAT(svg, AllOf(Not(HasSubstr("nan")), Not(HasSubstr("inf"))));
    }
  }
}

TEST(LinePlot, LeavesGapsWhereItCannotShowAValue) {
  const LinePlot plot{.y = {"", Scale::kLog}, .series = {{"", {0, 1, 2, 3, 4, 5, 6, 7}, {1, 2, 0, 3, 4, kNan, 5, 6}}}};
  const std::string path = first_path(to_svg(plot));
  EXPECT_EQ(std::ranges::count(path, 'M'), 3);
  EXPECT_EQ(std::ranges::count(path, 'L'), 3);
}

TEST(LinePlot, ThinsALongSeriesAndKeepsItsSpikes) {
  Series series;
  for (int i = 0; i <= 200'000; ++i) {
    series.x.push_back(i);
    series.y.push_back(0.01 * std::sin(i));
  }
  series.y[77'777] = 1;
  series.y[77'778] = -1;
  const std::string path = first_path(to_svg(LinePlot{.series = {series}}));
  EXPECT_LT(path.size(), 40'000U);
  // The extremes lie 1/22 of the frame's 290 pixels inside its edges, at 50 and 340.
  EXPECT_THAT(path, AllOf(HasSubstr(" 63.18"), HasSubstr(" 326.82")));
}

TEST(HeatMap, CentresItsColoursOnZeroWhenTheSignChanges) {
  EXPECT_THAT(to_svg(HeatMap{.columns = 2, .rows = 1, .values = {-5, 20}}), HasSubstr(">−20<"));
  EXPECT_THAT(to_svg(HeatMap{.columns = 2, .rows = 1, .values = {-1e-9, 20}}), Not(HasSubstr("−")));
}

TEST(Plots, RefuseShapesThatDisagree) {
  EXPECT_THROW(to_svg(LinePlot{.series = {{"u", {1, 2}, {1}}}}), Error);
  EXPECT_THROW(to_svg(HeatMap{.columns = 2, .rows = 2, .values = {1}}), Error);
  EXPECT_THROW(to_svg(HeatMap{.x = {"x", Scale::kLog}, .columns = 1, .rows = 1, .values = {1}}), Error);
}

TEST(Report, KeepsEveryStringAsText) {
  const std::string text = "<script>'\"\xFF\x01";
  const LinePlot plot{text, {text}, {text}, {{text, {0, 1}, {0, 1}}}, {{0.5, text}}};
  const testing::ScratchFolder folder;
  write_report({text,
                text,
                {{text, text}},
                {{text, text, false}},
                {text},
                {{text, text, to_svg(plot)}},
                {{text, {{text, text}}, text}}},
               folder.path());
  EXPECT_THAT(read_bytes(folder.path() / "report.html"),
              AllOf(HasSubstr("&lt;script&gt;"), HasSubstr("checks passed: 0 of 1"), Not(HasSubstr("<script")),
                    Not(HasSubstr("\xFF")), Not(HasSubstr("\x01"))));
}

TEST(Report, GivesEachFigureASafeFileOfItsOwn) {
  Report report;
  for (const char* stem : {"u", "U", "u-2", "../up", "", "-rf"}) report.figures.push_back({stem, "", stem});
  const testing::ScratchFolder folder;
  write_report(report, folder.path());
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder.path() / "plots")) {
    names.insert(entry.path().filename());
  }
  EXPECT_THAT(names, ElementsAre("U-2.svg", "___up.svg", "_rf.svg", "figure.svg", "u-2-2.svg", "u.svg"));
  EXPECT_EQ(read_bytes(folder.path() / "plots/U-2.svg"), "U");
}

}  // namespace
}  // namespace ansatz::detail
