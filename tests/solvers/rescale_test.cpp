// Reference values are from independent computations with other grids and integrators.
#include <ansatz/solvers/blowup_models.h>
#include <ansatz/solvers/rescale/law.h>
#include <support/errors.h>

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace ansatz::rescale {
namespace {

using ::testing::HasSubstr;
using Complex = std::complex<double>;

double thesis_data(double x, double /*y*/) { return 1 / (1 + x * x / 8 + std::pow(x, 4) / 10); }
double sine(double x) { return std::sin(x); }

const Moment& at(const Summary& summary, double tau) { return *std::ranges::find(summary.history, tau, &Moment::tau); }

template <class Model>
Summary follow(const Model& model, double tau, double tolerance = 1e-9) {
  const Summary summary = run(*make_equation(model), {.tau = tau, .tolerance = tolerance});
  EXPECT_EQ(summary.status, Summary::Status::kDone) << summary.message;
  return summary;
}

TEST(Heat, FollowsTheReferenceRunAndFitsItsLaw) {
  const Summary heat = follow(Semilinear{.initial = thesis_data}, 1e4);
  for (const auto& [tau, c_u, c_l, lambda] : {std::array{1.0, -0.7129610149, 0.0889268177, 1.14815594},
                                              {10, -0.9659205322, 0.4253641739, 0.136317871},
                                              {100, -0.9973314531, 0.4934117847, 1.06741877e-2},
                                              {1e3, -0.9997475163, 0.4993695537, 1.00993475e-3},
                                              {1e4, -0.9999749667, 0.4999374243, 1.00133199e-4}}) {
    EXPECT_NEAR(at(heat, tau).rates[0], c_u, 2e-8) << tau;
    EXPECT_NEAR(at(heat, tau).rates[1], c_l, 2e-8) << tau;
    EXPECT_NEAR(std::exp(at(heat, tau).scales[2]) / lambda, 1, 2e-7) << tau;
  }
  EXPECT_NEAR(heat.blowup_time, 1.3947945745, 1e-8);
  const detail::BlowupLaw law = *detail::fit_law(heat.history);
  EXPECT_NEAR(law.limits[1], 0.5, 1e-8);
  EXPECT_NEAR(law.coefficients[0], 0.25, 1e-4);
  EXPECT_NEAR(law.coefficients[1], -0.625, 1e-4);
}

// With 1/lambda = 4 tau + 3 log(lambda), lambda tends to 0.25/tau; and to 1.25/tau once tau is stretched five times.
TEST(BlowupLaw, IsRecoveredThroughItsLogarithmicCorrections) {
  std::vector<Moment> history;
  for (int k = 0; k < 300; ++k) {
    const double lambda = 0.1 * std::pow(0.98, k);
    history.push_back({.tau = (1 / lambda - 3 * std::log(lambda)) / 4,
                       .rates = Eigen::VectorXd{{-1 + 2 * lambda + 9 * lambda * lambda}},
                       .scales = Eigen::VectorXd{{0.0, 0.0, std::log(lambda)}}});
  }
  // The equations with a law have lambda tau near 1, and a run that is far below is not fitted.
  EXPECT_FALSE(detail::fit_law(history));
  for (Moment& moment : history) moment.tau *= 5;
  const detail::BlowupLaw law = detail::fit_law(history).value();
  EXPECT_NEAR(law.lambda_coefficient, 1.25, 1e-9);
  EXPECT_NEAR(law.limits[0], -1, 1e-12);
  EXPECT_NEAR(law.coefficients[0], 2.5, 1e-8);
  history.resize(100);
  EXPECT_FALSE(detail::fit_law(history));
}

TEST(Heat, HasTheLawOfItsPowerAndDimension) {
  const Summary cubic =
      follow(Semilinear{.initial = [](double x, double) { return 1 / std::sqrt(2 + x * x / 3); }, .power = 3}, 1e4);
  EXPECT_NEAR(cubic.blowup_time, 1.2630580097, 1e-8);
  EXPECT_NEAR((0.5 - at(cubic, 1e4).rates[1]) * 1e4, 0.6676257, 1e-5);
  const Summary radial =
      follow(Semilinear{.initial = [](double r, double) { return 9 * std::exp(-r * r / 4); }, .dimension = 3}, 1e4);
  EXPECT_NEAR(detail::fit_law(radial.history)->coefficients[0], 0.75, 1e-3);
}

TEST(Heat, KeepsTheScalingSymmetry) {
  for (const double k : {1e-3, 50.0}) {
    const Summary scaled =
        follow(Semilinear{.initial = [k](double x, double) { return k * k * thesis_data(k * x, 0); }}, 30);
    EXPECT_NEAR(scaled.blowup_time * k * k, 1.3947945745, 1e-8);
  }
}

TEST(Heat, InTwoDimensions) {
  const auto data = [](double x, double y) { return 1 / (1 + (x * x + y * y) / 8 + std::pow(x, 4) / 100); };
  const Summary plane = follow(Semilinear{.initial = data, .coordinates = {"x", "y"}, .resolution = 0.8}, 10, 1e-6);
  EXPECT_NEAR(std::exp(at(plane, 1).scales[2]), 0.736164, 2e-5);
  EXPECT_NEAR(std::exp(at(plane, 10).scales[3]), 0.1282281, 2e-5);
  EXPECT_NEAR(plane.blowup_time, 1.4973303, 2e-5);
}

TEST(Heat, TheThesissSplinesConvergeToTheSameAtSecondOrder) {
  const auto error = [](double resolution) {
    const Semilinear model{.initial = thesis_data, .splines = true, .resolution = resolution};
    return run(*make_equation(model), {.tau = 1, .method = Method::kExplicit, .most_steps = 100'000})
               .history.back()
               .scales[0] -
           0.7441689499;
  };
  EXPECT_NEAR(error(0.1) / error(0.2), 4, 0.3);
}

TEST(Heat, SaysWhyDataWillNotDo) {
  const auto refusal = [](double (*data)(double)) {
    return testing::input_error_of(
        [&] { return make_equation(Semilinear{.initial = [&](double x, double) { return data(x); }}); });
  };
  EXPECT_THAT(refusal([](double x) { return 1 / (1 + std::pow(x, 4)); }), HasSubstr("degenerate"));
  EXPECT_THAT(refusal([](double x) { return std::exp(-(x - 1) * (x - 1)); }), HasSubstr("not even"));
  EXPECT_THAT(refusal([](double x) { return std::exp(-std::abs(x)); }), HasSubstr("not smooth"));
  EXPECT_THAT(refusal([](double x) { return (1 + 3 * x * x) * std::exp(-x * x); }), HasSubstr("maximum at the origin"));
  const Summary small = run(
      *make_equation(Semilinear{.initial = [](double x, double) { return 0.3 * std::exp(-x * x); }, .power = 5}), {});
  EXPECT_THAT(small.message, HasSubstr("decays"));
}

Semilinear ginzburg_landau(double shift, double skew) {
  const auto data = [=](double x, double) {
    const double z = x - shift;
    return std::pow(2 + z * z / 2.4375 + skew * std::pow(z, 3) / (1 + z * z), -Complex(0.5, 0.125));
  };
  return {.initial = data, .power = 3, .complex = true, .beta = 0.5, .delta = 0.25};
}

TEST(GinzburgLandau, HasItsPhaseLawWhereverThePeakIs) {
  for (const double shift : {0.0, 1.5}) {
    const Summary run = follow(ginzburg_landau(shift, 0), 100);
    const Moment& last = run.history.back();
    EXPECT_NEAR(run.blowup_time, 1.303081149, 1e-7);
    EXPECT_NEAR(std::exp(last.scales[2]) * 100, 1.0306486, 1e-6);
    EXPECT_NEAR((0.5 - last.rates[1]) * 100, 0.6974358, 1e-6);
    EXPECT_NEAR((last.rates[2] - 0.125) * 100, -0.1564730, 1e-6);
  }
  const double right = follow(ginzburg_landau(0, 0.2), 30).history.back().scales[3];
  EXPECT_GT(std::abs(right), 0.01);
  EXPECT_NEAR(follow(ginzburg_landau(2, -0.2), 30).history.back().scales[3], 2 - right, 1e-7);
}

TEST(HouLi, SteadyRates) {
  for (const auto& [a, rate] : std::map<double, double>{{0.7, -0.22060836895},
                                                        {0.8, -0.29030526814},
                                                        {0.9, -0.17859986206},
                                                        {0.95, -0.09515586738},
                                                        {0.99, -0.01981968222}}) {
    const SteadyProfile steady = hou_li_profile(a);
    EXPECT_NEAR(steady.numbers[0].second, rate, 1e-10);
    EXPECT_NEAR(steady.numbers[1].second, (1 - a) / (3 * a - 2), 1e-10);
  }
  for (const auto& [alpha, rate] : std::map<double, double>{
           {0.5, -0.4055974009}, {0.8, -0.1860026185}, {0.9, -0.0965274290}, {0.99, -0.0099653435}})
    EXPECT_NEAR(hou_li_profile(1, alpha).numbers[0].second, rate, 1e-10);
}

TEST(HouLi, DataReachTheSteadyProfileWithAndWithoutViscosity) {
  const std::unique_ptr<Equation> equation = make_equation(HouLi{sine, sine, 0.9});
  const Moment last = run(*equation, {.tau = 100}).history.back();
  EXPECT_NEAR(last.rates[0], -0.17859986206, 1e-9);
  const std::vector<std::vector<double>> x{{-2.5, 0.3, 3}};
  for (int field = 0; field < 3; ++field)
    EXPECT_THAT(equation->profile(last.values).evaluate(x)[field],
                ::testing::Pointwise(::testing::DoubleNear(1e-6), hou_li_profile(0.9).profile.evaluate(x)[field]));
  for (const auto& [nu, early, later, time] :
       {std::array{0.01, -0.290866, -0.289881, 3.21354}, {0.1, -0.229553, -0.272932, 4.35376}}) {
    EXPECT_NEAR(follow(HouLi{sine, sine, 0.8, nu}, 5).history.back().rates[0], early, 2e-6);
    const Summary viscous = follow(HouLi{sine, sine, 0.8, nu}, 30);
    EXPECT_NEAR(at(viscous, 10).rates[0], later, 2e-6);
    EXPECT_NEAR(at(viscous, 30).scales[0], time, 2e-5);
  }
  EXPECT_THAT(testing::input_error_of([] { return make_equation(HouLi{sine, sine, 0.6}); }), HasSubstr("2/3"));
}

TEST(KellerSegel, ProfilesAndLeastOrders) {
  const auto near = [](const std::vector<double>& values) {
    return ::testing::Pointwise(::testing::DoubleNear(2e-10), values);
  };
  const SteadyProfile plain = keller_segel_profile(0);
  EXPECT_THAT(plain.profile.evaluate({{0.5, 1, 2, 5}})[0],
              near({0.9961199082, 0.6068133206, 0.0987001183, 0.0118303087}));
  EXPECT_NEAR(plain.numbers[3].second, 0.388705582, 2e-9);
  EXPECT_THAT(keller_segel_profile(0.2).profile.evaluate({{0.5, 1, 2, 5}})[0],
              near({1.2499389709, 0.8394691378, 0.0994484939, 0.0131231279}));
  for (const auto& [mu, order] : std::map<double, int>{{0, 4}, {0.1, 4}, {0.2, 7}, {0.3, 22}})
    EXPECT_EQ(keller_segel_profile(mu).numbers[0].second, order);
  EXPECT_THAT(testing::input_error_of([] { return keller_segel_profile(0.2, 6); }), HasSubstr("at least 7"));
}

TEST(FlatProfile, HasOneUnstableModeForEachMissingPower) {
  for (const int m : {2, 3}) {
    for (int j = 0; j < 5; ++j) EXPECT_NEAR(flat_spectrum(m, m, 20)[j].real(), 1 - 1.0 * j / m, 1e-5);
  }
}

// a' = a^2 from a = 2, as a user would add it.
class Riccati : public Equation {
 public:
  [[nodiscard]] Start start() const override {
    return {Eigen::VectorXd::Constant(1, 2), Eigen::MatrixXd::Ones(1, 1), Eigen::VectorXd::Zero(2)};
  }
  [[nodiscard]] Eigen::MatrixXd terms(const Eigen::VectorXd& u, const Eigen::VectorXd& /*scales*/) const override {
    return Eigen::RowVector2d(u[0] * u[0], u[0]);
  }
  [[nodiscard]] Eigen::VectorXd scale_rates(const Eigen::VectorXd& rates,
                                            const Eigen::VectorXd& scales) const override {
    return Eigen::Vector2d(std::exp(scales[1]), rates[0]);
  }
};

TEST(Driver, TakesAUsersEquation) { EXPECT_NEAR(run(Riccati(), {.tau = 2}).blowup_time, 0.5, 1e-10); }

}  // namespace
}  // namespace ansatz::rescale
