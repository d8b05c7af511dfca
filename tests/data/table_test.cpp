#include <ansatz/core/random.h>
#include <ansatz/data/tables/csv.h>
#include <ansatz/data/tables/text_table.h>

#include <gmock/gmock.h>
#include <support/errors.h>
#include <support/scratch_folder.h>

#include <cmath>

namespace ansatz::detail {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::input_error_of;
using ::testing::IsNan;

TextTable parse(const std::string& text) { return TextTable::parse(text, "t.csv"); }

std::vector<double> numbers(const std::string& text, std::string_view name) {
  const TextTable table = parse(text);
  return table.numbers(table.column(name));
}

TEST(TextTable, EveryWayOfSavingGivesTheSameNumbers) {
  const testing::ScratchFolder folder;
  for (const char* text : {
           "t,u\n0.5,-2\n1.5,1250.25\n",
           "\uFEFFt,u\r\n0.5,-2\r1.5,1250.25",
           " T , U \n 0.5 , -2\u00A0\n+1.5,\t1250.25\n",
           "t,\tu\n0.5,\t-2\n1.5,\t1250.25\n",
           "\"t\",\"u\"\n\"0.5\", \"-2\"\n\"1.5\",\"1,250.25\"\n",
           "t;u\n0,5;-2\n1,5;1.250,25\n",
           "t;u\n0,5;−2\n1,5;1\u00A0250,25\n",
           "t,u\n\"0,5\",-2\n\"1,5\",\"1250,25\"\n",
           "sep=:\nt:u\n0.5:-2\n1.5:1250.25\n",
           "t\tu\n0,5\t-2\n1,5\t1250,25\n",
           "t|u\n0.5|-2\n1.5|1250.25\n",
           "  t     u\n  0.5   -2  \n  1.5 \t 1250.25\n",
           "t u\n0,5 -2\n1,5 1250,25\n",
           "My data\nt u\n5.0D-01 -.2d1\n1.5E0 1.25025D+03\n",
           "# made by hand\n# t u\n0.5 -2\n# a note, with \"a quote\n1.5 1250.25\n",
           "# t u\n0.5,-2\n1.5,1250.25\n",
           "#t,u\n0.5,-2\n1.5,1250.25\n",
           "% t; u\n0.5;-2\n1.5;1250.25\n",
           "Results\nt,u\n0.5,-2\n1.5,1250.25\n",
           "Run 3, lab A, Monday\nt,u\n0.5,-2\n1.5,1250.25\n",
           "Author,Ann\nRate,1000\n\nt,u\n0.5,-2\n1.5,1250.25\n",
           "\"Big\" run;;\n;;\nt;u;\n0.5;-2;\n;;\n1.5;1250.25;\n;;\n",
           "\n\nt,u\n\n0.5,-2,\n  \n1.5,1250.25\n\n",
           ",t,u\n0,0.5,-2\n1,1.5,1250.25\n",
           "#,t,u\n1,0.5,-2\n2,1.5,1250.25\n",
           "\"t\" \"u\"\n\"1\" 0.5 -2\n\"2\" 1.5 1250.25\n",
           "note,t,u\n\"a,\n\"\"b\"\";\",0.5,-2\n#N/A,1.5,1250.25\n",
           "t,note,u\n0.5,a;b,-2\n1.5,5\" c;d,1250.25\n",
           "t,u,400\n0.5,-2,1\n1.5,1250.25,2\n",
           "```csv\nt,u\n0.5,-2\n1.5,1250.25\n```\n",
       }) {
    SCOPED_TRACE(text);
    EXPECT_NO_THROW({
      const TextTable table = read_text_table(folder.write("t.csv", text));
      EXPECT_THAT(table.numbers(table.column("t")), ElementsAre(0.5, 1.5));
      EXPECT_THAT(table.numbers(table.column("u")), ElementsAre(-2, 1250.25));
    });
  }
}

TEST(TextTable, ReadsASingleColumn) {
  for (const char* text : {"mean radius\n0.5\n1.5", "mean radius\n0,5\n1,5\n", "Title\n\nMean Radius\n0.5\n\n1.5\n",
                           "mean radius;\n0,5;\n1,5;\n", "# mean radius\n0.5\n1.5\n"}) {
    SCOPED_TRACE(text);
    EXPECT_NO_THROW(EXPECT_THAT(numbers(text, "mean radius"), ElementsAre(0.5, 1.5)));
  }
}

TEST(TextTable, SettlesThousandsByTheOtherNumbers) {
  EXPECT_THAT(numbers("x,y\n1.234,1\n", "x"), ElementsAre(1.234));
  EXPECT_THAT(numbers("x;y\n1,234;1\n0,5;2\n", "x"), ElementsAre(1.234, 0.5));
  EXPECT_THAT(numbers("x;y\n1,234;0,5\n", "x"), ElementsAre(1.234));
  EXPECT_THAT(numbers("x;y\n-1,234;1\n1,234,567;2\n", "x"), ElementsAre(-1234, 1234567));
  EXPECT_THAT(numbers("x;y\n1.001;1\n2.345,5;2\n", "x"), ElementsAre(1001, 2345.5));
}

TEST(TextTable, RefusesWithThePlaceAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "t.csv: the table is empty"},
      {"x,y\n", "no rows"},
      {"0.5,1\n1.5,2\n", "line 1: the table has no header"},
      {"0,5;1\n1,5;2\n", "no header"},
      {"1\n2\n", "no header"},
      {"Title\n1,2\n3,4.5\n", "no header"},
      {"x,y\n1,2\n\n\"a\nb\",3\n", "line 4, column `x`: expected a finite number, found `a\\x0ab`"},
      {"x,y\n1,2\n,3\n", "line 3, column `x`: expected a finite number, found an empty cell"},
      {"x,y\n#DIV/0!,1\n2,3\n", "`#DIV/0!`"},
      {"x,y\ninf,1\n", "`inf`"},
      {"x,y\n1e999,1\n", "`1e999`"},
      {"x,y\n1,2\n--1,1\n", "`--1`"},
      {"x;y\n1;2\n1,23,4;1\n", "`1,23,4`"},
      {"x,y\n1,2\n01.02.2024,1\n", "`01.02.2024`"},
      {"x,y\ns,m\n1,2\n", "units"},
      {"x;y\n1,234;1\n", "line 2, column `x`: `1,234` could be 1.234 or 1234"},
      {"x;y\n1.234;0,5\n", "could be"},
      {"x;y\n1,234;1\n0.5;2\n", "could be"},
      {"x,y\n1,2\n3\n", "line 3: found 1 cell, but line 1 names 2 columns"},
      {"x,y\n0,5,1,5\n1,5,2,5\n", "decimal comma"},
      {"x,y\n1,2\n1,234.5,3\n", "line 3: found 3 cells"},
      {"x,y,note\n1,234.5,3,\n1,2,\n1,2,\n", "line 2: found 4 cells"},
      {"x,y\n1,\"2\n3,4\n", "line 2: the quote that opens `\"2` is never closed"},
      {"x,y\n1,2\n\nx,y,z\n1,2,3\n4,5,6\n7,8,9\n", "line 2: numbers stand above the header on line 4"},
      {"x,y,x\n1,2,3\n", "columns 1 and 3 are both named `x`"},
      {"a,b\n1,2\n", "no column `x`; the header on line 1 names `a` and `b`"}};
  for (const auto& entry : cases) {
    SCOPED_TRACE(entry.first);
    EXPECT_THAT(input_error_of([&] { return numbers(entry.first, "x"); }), HasSubstr(entry.second));
  }
}

TEST(TextTable, FindsColumnsByName) {
  const TextTable table = parse("u,U,Wind Speed,DURÉE,a b,A B\n1,2,3,4,5,6\n");
  EXPECT_EQ(table.find("u"), 0);
  EXPECT_EQ(table.find("U"), 1);
  EXPECT_EQ(table.find("windspeed"), 2);
  EXPECT_EQ(table.find("durée"), 3);
  EXPECT_EQ(table.find("ab"), std::nullopt);
  EXPECT_THAT(input_error_of([&] { return table.column("wind sped"); }), HasSubstr("did you mean `Wind Speed`?"));
}

TEST(TextTable, GivesTextsLinesAndMissingCells) {
  const TextTable table = parse("Title\n,label,x\n0,\"a \"\"b\"\"\nc\",NA\n\n1, d ,\n2,,3\n");
  EXPECT_THAT(table.names(), ElementsAre("", "label", "x"));
  EXPECT_THAT(table.texts(1), ElementsAre("a \"b\"\nc", "d", ""));
  EXPECT_THAT(table.numbers(2, MissingCells::kNaN), ElementsAre(IsNan(), IsNan(), 3));
  EXPECT_THAT((std::vector{table.line_of(0), table.line_of(1), table.line_of(2)}), ElementsAre(3, 6, 7));
  EXPECT_THROW(static_cast<void>(table.numbers(1, MissingCells::kNaN)), InputError);
  EXPECT_THAT(parse("name,kind\nAnn,a\nBo,b\n").texts(0), ElementsAre("Ann", "Bo"));
}

TEST(TextTable, WhatIsWrittenReadsBackExactly) {
  RandomStream random(1);
  const std::vector<std::string> stems{"u", "a b", "a,b", "a;b", "\"q\"", "# x", "a\nb", "λ", "a|b"};
  for (int trial = 0; trial < 60; ++trial) {
    const auto rows = static_cast<std::size_t>(trial % 10 == 0 ? 450 : 1 + random.below(5));
    std::vector columns(static_cast<std::size_t>(1 + trial % 40), std::vector<double>(rows));
    std::vector<std::string> names;
    for (auto& column : columns) {
      names.push_back(stems[random.bits() % stems.size()] + std::to_string(names.size()));
      for (double& value : column) {
        value = trial % 2 == 0 ? std::ldexp(random.normal(), random.below(2080) - 1070) : random.below(9999) / 1000.0;
      }
    }
    const TextTable table = parse(table_of(names, columns).csv());
    ASSERT_EQ(table.names(), names);
    for (std::size_t j = 0; j < names.size(); ++j) EXPECT_EQ(table.numbers(static_cast<int>(j)), columns[j]);
  }
}

TEST(TextTable, AnyTextGivesWholeColumnsOrAnInputError) {
  RandomStream random(2);
  const std::vector<std::string> pieces{"x",  "y", "1",  "234", ".",  ",", ",",   ";",
                                        "\t", " ", "\n", "\n",  "\"", "#", "sep="};
  int read = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    std::string text;
    for (int i = random.below(24); i > 0; --i) text += pieces[random.bits() % pieces.size()];
    try {
      const TextTable table = parse(text);
      ++read;
      const int last = static_cast<int>(table.names().size()) - 1;
      EXPECT_EQ(table.texts(last).size(), table.rows());
      EXPECT_LE(table.line_of(table.rows() - 1), 1U + std::ranges::count(text, '\n')) << text;
      EXPECT_EQ(table.numbers(last, MissingCells::kNaN).size(), table.rows());
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), ::testing::StartsWith("t.csv: "));
    }
  }
  EXPECT_GT(read, 100);
}

TEST(Csv, WritesShortestDigitsAndKeepsTextAsText) {
  EXPECT_EQ(table_of({"x", "a,\"b\""}, {{0.1, 1e300}, {-2, -std::nan("")}}).csv(),
            "x,\"a,\"\"b\"\"\"\n0.1,-2\n1e+300,nan\n");
  EXPECT_EQ(csv_field("=1+2"), "'=1+2");
  EXPECT_EQ(csv_field("-1.5"), "-1.5");
  EXPECT_THROW(static_cast<void>(table_of({"x", "y"}, {{1}, {}}).csv()), Error);
}

}  // namespace
}  // namespace ansatz::detail
