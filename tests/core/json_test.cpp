#include <ansatz/core/json/config.h>
#include <ansatz/core/random.h>

#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/scratch_folder.h>
#include <nlohmann/json.hpp>

#include <cmath>

namespace ansatz::detail {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;
using testing::input_error_of;
using testing::ScratchFolder;

Config parse(std::string_view text) { return Config::parse(text, "f.json"); }

Json random_value(RandomStream& random, int depth) {
  const std::vector<std::string> texts{"", "a,]", "// b", "/* c", "\"\\", "é\n“", "\u00A0"};
  switch (random.below(depth > 0 ? 7 : 4)) {
    case 0: return random.normal() * std::pow(10.0, random.below(600) - 300);
    case 1: return static_cast<std::int64_t>(random.bits());
    case 2: return texts[random.bits() % texts.size()];
    case 3: return random.below(2) == 0;
    default: break;
  }
  Json value = random.below(2) == 0 ? Json::array() : Json::object();
  for (int i = random.below(6); i > 0; --i) {
    Json& item = value.is_array() ? value.emplace_back() : value[texts[random.bits() % texts.size()]];
    item = random_value(random, depth - 1);
  }
  return value;
}

TEST(JsonSyntax, AllowsCommentsAndTrailingCommas) {
  EXPECT_EQ(parse("// top\n{\"a\": [1, 2, /* , */ ], // \"\n\"b\":\u00A0\"x,] // y\",}// end").dump(),
            R"({"a": [1, 2], "b": "x,] // y"})");
}

TEST(JsonSyntax, ErrorsGiveThePlaceAndAPlainCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"{\"a\": 1\n \"b\": 2}", "f.json: line 2, column 2: expected `,` or `}` after `1`"},
      {R"({"é" 1})", "column 6: expected `:`"},
      {"{a: 1}", "column 2: expected a key in double quotes, found `a`"},
      {"{,}", "expected a key"},
      {"[,]", "column 2: expected a value"},
      {"[1,,]", "column 4: expected a value"},
      {R"({"a":,})", "column 6: expected a value"},
      {"[1}", "expected `,` or `]`"},
      {"{\n\"a\": [1,\n", "the `[` on line 2 is never closed"},
      {"{} {}", "column 4: found `{` after the end"},
      {" // nothing", "empty"},
      {"{“a”: 1}", "curly"},
      {R"({"a”: 1, "b": 2})", "curly"},
      {"{'a': 1}", "not single ones"},
      {"{ # note\n}", "comments start with //"},
      {"[1 /* open", "column 4: the comment has no `*/`"},
      {"[True]", "write `true` in lower case"},
      {"[NaN]", "finite"},
      {"[2*pi]", "column 2: `2*pi` is not a JSON value; text and formulas go in double quotes"},
      {"[tru]", "`tru` is not"},
      {"[1., 2]", "column 2: `1.` is not a JSON number"},
      {"[.5]", "`.5` is not a JSON number"},
      {"[007]", "`007` is not a JSON number"},
      {"[1e999]", "`1e999` is not a JSON number"},
      {"[−1]", "plain minus"},
      {"[\"abc\n, 1]", "line 1, column 2: `\"abc` has no closing quote"},
      {"[\"abc", "no closing quote"},
      {R"(["C:\data"])", "backslash"},
      {"[\"a\tb\"]", "a tab"},
      {"{}\0{"s, "zero byte"},
      {"{\"s\": [0, {\"n\": 1,\n\"n\": 2}]}", "line 2: duplicate key `s[1].n`"},
      {std::string(100000, '['), "nested more than 64 deep"},
      {"[" + std::string(100000, 'x') + "]", "is not a JSON value"}};
  for (const auto& entry : cases) {
    const std::string message = input_error_of([&] { return parse(entry.first); });
    EXPECT_THAT(message, HasSubstr(entry.second));
    EXPECT_LT(message.size(), 250U);
  }
}

TEST(JsonSyntax, PrintedDocumentsReadBackExactly) {
  RandomStream random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const Json value = random_value(random, 4);
    const std::string text = pretty_json(value);
    EXPECT_TRUE(Json::parse(text) == value) << text;
    EXPECT_TRUE(parse(text).json() == value) << text;
  }
}

TEST(JsonSyntax, DamagedTextIsReadAsTheStandardSaysOrRefusedWithALine) {
  RandomStream random(2);
  const std::string good = R"({"a": [1.5e3, -2, true], "bc": {"d": "x\"y", "ef": null}})";
  const std::string_view letters = "{}[]:\"\\ \n1e.-x\xC3";
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text = good.substr(0, trial % 3 == 0 ? 1 + random.bits() % good.size() : good.size());
    text[random.bits() % text.size()] = letters[random.bits() % letters.size()];
    if (Json::accept(text)) {
      EXPECT_TRUE(parse(text).json() == Json::parse(text)) << text;
    } else {
      EXPECT_THAT(input_error_of([&] { return parse(text); }), HasSubstr("f.json: line ")) << text;
    }
  }
}

TEST(JsonPrinting, BreaksOnlyWhatIsLong) {
  const std::string word(120, 'w');
  EXPECT_EQ(parse(R"({"a":{"x":[0,1]},"b":[")" + word + R"("],"c":{}})").dump(),
            "{\n  \"a\": {\"x\": [0, 1]},\n  \"b\": [\n    \"" + word + "\"\n  ],\n  \"c\": {}\n}");
  EXPECT_EQ(pretty_json(Json{0.1, std::nan(""), HUGE_VAL}), "[0.1, null, null]");
  EXPECT_EQ(std::ranges::count(pretty_json(std::vector<int>(60, 1)), '\n'), 3);
}

TEST(Config, NamesUnknownAndMissingKeys) {
  const Config model = parse(R"({"model": {"gird": 3}})")["model"];
  EXPECT_EQ(input_error_of([&] { model.allow({"width", "grid"}); }),
            "f.json: unknown key `model.gird`; did you mean `grid`?");
  EXPECT_EQ(input_error_of([&] { model.allow({"a", "b"}); }), "f.json: unknown key `model.gird`; expected `a` or `b`");
  EXPECT_EQ(input_error_of([&] { return model["grid"]; }), "f.json: missing key `model.grid`");
  EXPECT_THAT(input_error_of([&] { return model["gird"].number_or("x", 1); }), HasSubstr("expected an object"));
  EXPECT_NO_THROW(model.allow({"gird"}));
}

TEST(Config, ChecksTypesAndRanges) {
  const auto items =
      parse(R"([10000000000000, 1e4, 2.5, "3", 0, 1e30, 18446744073709551615, 9007199254740993])").items();
  EXPECT_EQ(input_error_of([&] { return items[0].integer({.low = 1, .high = 1e8}); }),
            "f.json: `[0]`: expected a whole number from 1 to 100000000, found 10000000000000");
  EXPECT_EQ(items[1].integer({.low = 1e4, .high = 1e4}), 10000);
  EXPECT_THAT(input_error_of([&] { return items[2].integer(); }), HasSubstr("a whole number, found 2.5"));
  EXPECT_THAT(input_error_of([&] { return items[3].number(); }), HasSubstr("a number, found the text `3`"));
  EXPECT_THAT(input_error_of([&] { return items[4].number(kPositive); }), HasSubstr("above 0, found 0"));
  EXPECT_THAT(input_error_of([&] { return items[4].integer(kPositive); }), HasSubstr("at least 1, found 0"));
  EXPECT_THAT(input_error_of([&] { return items[4].boolean(); }), HasSubstr("true or false"));
  EXPECT_THAT(input_error_of([&] { return items[5].integer(); }), HasSubstr("to 9.2e+18"));
  EXPECT_THAT(input_error_of([&] { return items[6].integer(); }), HasSubstr("to 9.2e+18"));
  EXPECT_EQ(items[7].integer(), 9007199254740993);
  EXPECT_EQ(items[2].formula(), "2.5");
  EXPECT_EQ(items[3].formula(), "3");
}

TEST(Config, WritesDefaultsIntoTheDocument) {
  const Config root = parse(R"({"n": 2})");
  const Choices<int> choices{{"adam", 1}, {"lbfgs", 2}};
  EXPECT_EQ(root.integer_or("n", 5), 2);
  EXPECT_EQ(root.member_or("o", "{}").number_or("x", 0.1), 0.1);
  EXPECT_TRUE(root.boolean_or("b", true));
  EXPECT_EQ(root.text_or("t", "lbgfs"), "lbgfs");
  EXPECT_EQ(root.choice_or("c", 2, choices), 2);
  EXPECT_EQ(root.number_or("seconds", HUGE_VAL), HUGE_VAL);
  EXPECT_EQ(root.dump(), R"({"n": 2, "o": {"x": 0.1}, "b": true, "t": "lbgfs", "c": "lbfgs"})");
  EXPECT_THAT(input_error_of([&] { return root["t"].choice(choices); }), HasSubstr("did you mean `lbfgs`?"));
}

TEST(Config, StaysValidWhileTheDocumentGrows) {
  const Config root = parse(R"({"z": [{"b": 7}], "a": 1})");
  const Config inner = root.members()[0].second.items()[0]["b"];
  for (int i = 0; i < 100; ++i) EXPECT_EQ(root.integer_or(std::to_string(i), i), i);
  EXPECT_EQ(inner.integer(), 7);
  EXPECT_EQ(inner.where(), "f.json: `z[0].b`");
  root.assign("z=1");
  EXPECT_THROW(static_cast<void>(inner.integer()), Error);
}

TEST(Config, AppliesAssignments) {
  const Config root = parse(R"({"s": [{"n": 1}]})");
  for (const char* assignment : {"s.0.n=2", "s[1].n = 3", "a.b=[1,]", "e=u = 2*x", "p=1//2", "l.0=true"}) {
    root.assign(assignment);
  }
  const std::string expected =
      R"({"s": [{"n": 2}, {"n": 3}], "a": {"b": [1]}, "e": "u = 2*x", "p": "1//2", "l": [true]})";
  EXPECT_EQ(root.dump(), expected);
  const std::vector<std::pair<std::string, std::string>> refused{
      {"s", "key.path=value"},      {"=1", "key.path=value"},   {"a..b=1", "key.path=value"},
      {"s[x]=1", "key.path=value"}, {"s.5.n=1", "a list of 2"}, {"new.3=1", "a list of 0"},
      {"e.x=1", "`e` is the text"}, {"a=[1", "never closed"}};
  for (const auto& entry : refused) {
    EXPECT_THAT(input_error_of([&] { root.assign(entry.first); }), HasSubstr(entry.second));
  }
  EXPECT_EQ(root.dump(), expected);
}

TEST(Config, ResolvesPathsFromItsFile) {
  const ScratchFolder folder;
  const Config root =
      Config::read_file(folder.write("in/e.json", "\uFEFF// Saved on Windows\r\n{\"data\": \"../t.csv\"}\r\n"));
  EXPECT_EQ(root["data"].file(), folder.path() / "t.csv");
  EXPECT_EQ(root["data"].text(), (folder.path() / "t.csv").string());
}

}  // namespace
}  // namespace ansatz::detail
