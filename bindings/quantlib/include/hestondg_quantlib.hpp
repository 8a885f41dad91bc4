// QuantLib pricing engines on hestondg, in place of QuantLib's finite-difference engines for Heston's model:
//
//     option.setPricingEngine(ext::make_shared<hestondg::VanillaEngine>(model));

#ifndef HESTONDG_QUANTLIB_HPP
#define HESTONDG_QUANTLIB_HPP

#include <hestondg.hpp>
#include <hestondg_quantlib_trade.hpp>

#include <ql/cashflows/dividend.hpp>
#include <ql/pricingengine.hpp>

#include <type_traits>

namespace hestondg {
namespace detail {

/// The largest moves that a kept mesh serves. More would strain a mesh that was made for another market.
namespace small_move {
/// As shares: of the spot, of v0, and of kappa, theta, sigma, a dividend, the leverage or a quanto's volatility.
constexpr double spot = 0.02, variance = 0.25, parameter = 0.1;
/// As differences: in a correlation, and in the two rates together, on average over the option's life.
constexpr double correlation = 0.05, rate = 0.0025;
} // namespace small_move

/// An option's legs, solved.
class Solution {
public:
    /// Meets the `tolerance` at the trade's point, and if `for_moves` at the corners of the small moves around it.
    Solution(const Translation &trade, double tolerance, const Settings &settings, bool for_moves)
        : trade_(trade), rates_(trade.discounts(), trade.gap_for(curve_allowance(trade, tolerance))) {
        const Point at = trade.point();
        std::vector<Point> points(1, at);
        for (int corner = 0; for_moves && corner < 4; ++corner) {
            points.emplace_back(at.spot * (corner & 1 ? 1 + small_move::spot : 1 - small_move::spot),
                                at.variance * (corner & 2 ? 1 + small_move::variance : 1 - small_move::variance));
        }
        const std::vector<Leg> legs = trade.legs(curve_share() * tolerance * trade.scale(), error_);
        error_ += trade.error_of(rates_.gap());
        // Room for `price` to depart from the solver's own.
        if (for_moves) error_ += smoothing_ = 0.1 * (tolerance - finest()) * trade.scale();
        const double for_table = trade.leverage() ? table_share() * tolerance : 0;
        const double left = (tolerance - for_table - error_ / trade.scale()) / double(legs.size());
        // A table's error is taken to be its price's distance from that of the coarser table before it.
        for (int fineness = 1;; ++fineness) {
            const LeverageTable coarser = fineness == 1 ? trade.table(0) : table_;
            table_ = trade.table(fineness);
            const double of_solves = solve_legs(legs, points, left, settings);
            const double of_table = trade.leverage() ? distance_to(trade.model(rates_, coarser), points) : 0;
            if (of_table > for_table * trade.scale()) continue;
            error_ += of_solves + of_table;
            break;
        }
    }

    /// Whether `moved`, which has the same terms, is a small move away.
    bool serves(const Translation &moved) const {
        // A move of exactly the limit counts as small, whatever its rounding.
        const double slack = 1 + 1e-12;
        const Point from = trade_.point(), to = moved.point();
        return std::fabs(to.spot - from.spot) <= slack * small_move::spot * from.spot &&
               std::fabs(to.variance - from.variance) <= slack * small_move::variance * from.variance &&
               trade_.is_near(moved, slack * small_move::parameter, slack * small_move::correlation,
                              slack * small_move::rate) &&
               table_.is_near(table_of(moved), slack * small_move::parameter);
    }

    /// The solution for `moved` on these meshes and steps. A move of the spot or v0 alone needs no solve.
    Solution moved_to(const Translation &moved, double tolerance) const {
        // A bump is far smaller than the curve, so it is fitted that much more closely.
        const double bump_share = 0.01;
        Solution solution = *this;
        const LeverageTable table = table_of(moved);
        if (trade_.is_near(moved, 0, 0, 0) && table_.is_near(table, 0)) return solution;
        const double allowed_gap = trade_.gap_for(bump_share * curve_allowance(trade_, tolerance));
        solution.reprice(moved.model(rates_.moved_to(moved.discounts(), allowed_gap), table));
        return solution;
    }

    double error_estimate() const { return error_; }

    /// The solver's price jumps a little at the edges of its cells, which ruins a gamma from small bumps. Its Greeks
    /// do not, so the change from the first point is their integral, wherever that agrees with the price.
    double price(Point to) const {
        const Point from = trade_.point();
        const double read = query(Quantity::Price, to);
        if (to.spot == from.spot && to.variance == from.variance) return read;
        // An option that is exercised or knocked out is worth exactly its payment.
        if (query(Quantity::Gamma, to) == 0 && query(Quantity::Vega, to) == 0) return read;
        const double spot_move = to.spot - from.spot, variance_move = to.variance - from.variance;
        double integral = query(Quantity::Price, from);
        for (const int node : {-1, 0, 1}) {
            // Gauss's rule of three points.
            const double share = 0.5 + node * std::sqrt(0.15), weight = (node == 0 ? 8.0 : 5.0) / 18;
            const Point on_the_way(from.spot + share * spot_move, from.variance + share * variance_move);
            integral += weight * (spot_move * query(Quantity::Delta, on_the_way) +
                                  variance_move * query(Quantity::Vega, on_the_way));
        }
        return integral >= 0 && std::fabs(integral - read) <= smoothing_ ? integral : read;
    }

    double query(Quantity quantity, Point point) const {
        double sum = 0;
        for (const Part &part : parts_) sum += part.units * part.solver->query(quantity, point);
        return sum;
    }

    double sensitivity(Parameter parameter, Point point) const {
        double sum = 0;
        for (const Part &part : parts_) sum += part.units * part.solver->sensitivity(parameter, point);
        return sum;
    }

private:
    struct Part {
        double units;
        std::shared_ptr<const Solver> solver;
    };

    /// The library's range of tolerances.
    static double finest() { return 1e-10; }
    static double coarsest() { return 1e-2; }
    /// The share of the tolerance that fitting the curves may use. Less means more pieces, and more a finer mesh.
    static double curve_share() { return 0.25; }
    /// The share that sampling a leverage function may use.
    static double table_share() { return 0.25; }

    static double curve_allowance(const Translation &trade, double tolerance) {
        return trade.scale() * std::min(curve_share() * tolerance, tolerance - finest());
    }

    /// Solves each leg to within `share` of the trade's scale, and returns the sum of their estimates.
    double solve_legs(const std::vector<Leg> &legs, const std::vector<Point> &points, double share, Settings settings) {
        const Model model = trade_.model(rates_, table_);
        double error = 0;
        parts_.clear();
        for (const Leg &leg : legs) {
            settings.set("tolerance", std::min(std::max(share * (trade_.scale() / leg.scale), finest()), coarsest()));
            parts_.push_back({leg.units, std::make_shared<Solver>(solve(model, leg.contract, points, settings))});
            const std::vector<double> estimates = column(parts_.back().solver->quotes(), &Quote::error_estimate);
            error += std::fabs(leg.units) * *std::max_element(estimates.begin(), estimates.end());
        }
        return error;
    }

    /// The most by which another model, on the same meshes, moves the price at these points.
    double distance_to(const Model &model, const std::vector<Point> &points) const {
        Solution other = *this;
        other.reprice(model);
        double most = 0;
        for (const Point &at : points) {
            most = std::max(most, std::fabs(other.query(Quantity::Price, at) - query(Quantity::Price, at)));
        }
        return most;
    }

    void reprice(const Model &model) {
        for (Part &part : parts_) part.solver = std::make_shared<Solver>(part.solver->reprice(model));
    }

    LeverageTable table_of(const Translation &moved) const {
        return moved.leverage() ? table_.moved_to(*moved.leverage()) : table_;
    }

    Translation trade_;
    RateFit rates_;
    LeverageTable table_;
    std::vector<Part> parts_;
    double error_ = 0, smoothing_ = 0;
};

/// The solutions that an engine keeps, for each option that it has priced on one day.
class KeptMeshes {
public:
    Solution solution(const Translation &trade, double tolerance, const Settings &settings) {
        if (trade.today() != day_) by_terms_.clear();
        day_ = trade.today();
        std::vector<Solution> &kept = by_terms_[trade.terms()];
        for (const Solution &solution : kept) {
            if (solution.serves(trade)) return solution.moved_to(trade, tolerance);
        }
        // The first stays, so that a large scenario between two bumps does not part them.
        if (kept.size() == 2) kept.pop_back();
        kept.emplace_back(trade, tolerance, settings, true);
        return kept.back();
    }

private:
    ql::Date day_;
    std::map<std::vector<double>, std::vector<Solution>> by_terms_;
};

/// The engine for the instruments that have these `Arguments`.
template <class Arguments> class Engine : public ql::GenericEngine<Arguments, ql::OneAssetOption::results> {
    using Leverage = ql::ext::shared_ptr<ql::LocalVolTermStructure>;
    /// Deducing the helper's type leaves `{}` in its place to mean no dividends.
    template <class Helper>
    using IfQuanto = typename std::enable_if<std::is_convertible<Helper *, ql::FdmQuantoHelper *>::value>::type;

public:
    /// `tolerance` is a share of the strike, or of a digital's cash. `settings` is for all else, such as limits.
    /// `leverage` multiplies the spot's volatility, and `mixing_factor` multiplies sigma.
    explicit Engine(const ql::ext::shared_ptr<ql::HestonModel> &model, ql::Real tolerance = 1e-5,
                    const Settings &settings = Settings(), const Leverage &leverage = {}, ql::Real mixing_factor = 1)
        : Engine(model, ql::DividendSchedule(), tolerance, settings, leverage, mixing_factor) {}

    /// `dividends` are paid as well as any that the instrument carries.
    Engine(const ql::ext::shared_ptr<ql::HestonModel> &model, ql::DividendSchedule dividends, ql::Real tolerance = 1e-5,
           const Settings &settings = Settings(), const Leverage &leverage = {}, ql::Real mixing_factor = 1)
        : Engine(model, std::move(dividends), ql::ext::shared_ptr<ql::FdmQuantoHelper>(), tolerance, settings, leverage,
                 mixing_factor) {}

    template <class Helper, class = IfQuanto<Helper>>
    Engine(const ql::ext::shared_ptr<ql::HestonModel> &model, const ql::ext::shared_ptr<Helper> &quanto,
           ql::Real tolerance = 1e-5, const Settings &settings = Settings(), const Leverage &leverage = {},
           ql::Real mixing_factor = 1)
        : Engine(model, ql::DividendSchedule(), quanto, tolerance, settings, leverage, mixing_factor) {}

    template <class Helper, class = IfQuanto<Helper>>
    Engine(const ql::ext::shared_ptr<ql::HestonModel> &model, ql::DividendSchedule dividends,
           const ql::ext::shared_ptr<Helper> &quanto, ql::Real tolerance = 1e-5, const Settings &settings = Settings(),
           const Leverage &leverage = {}, ql::Real mixing_factor = 1)
        : dividends_(std::move(dividends)), tolerance_(tolerance), settings_(settings) {
        QL_REQUIRE(mixing_factor >= 0 && std::isfinite(mixing_factor),
                   "hestondg cannot take a mixing factor of " << mixing_factor << ": it must be finite and at least 0");
        watch(model, {quanto, leverage, mixing_factor});
    }

    explicit Engine(const ql::ext::shared_ptr<ql::PiecewiseTimeDependentHestonModel> &model, ql::Real tolerance = 1e-5,
                    const Settings &settings = Settings())
        : Engine(model, ql::DividendSchedule(), tolerance, settings) {}

    Engine(const ql::ext::shared_ptr<ql::PiecewiseTimeDependentHestonModel> &model, ql::DividendSchedule dividends,
           ql::Real tolerance = 1e-5, const Settings &settings = Settings())
        : dividends_(std::move(dividends)), tolerance_(tolerance), settings_(settings) {
        watch(model, {nullptr, nullptr, 1});
    }

    /// Also fills in rho and dividendRho, which cost further solves.
    void enableRateSensitivities(bool enabled = true) {
        rate_sensitivities_ = enabled;
        this->update();
    }

    /// Prices small moves of the market on the mesh of each option's first price, so that differences hold no mesh
    /// noise. Each call forgets the meshes kept so far.
    void keepMesh(bool enabled = true) {
        keeps_mesh_ = enabled;
        kept_ = KeptMeshes();
        this->update();
    }

    void calculate() const override {
        with_quantlib_errors([this] { fill_results(); });
    }

private:
    template <class Work> static void with_quantlib_errors(const Work &work) {
        try {
            work();
        } catch (const Error &error) {
            QL_FAIL("hestondg: " << error.what());
        }
    }

    template <class HestonModel> void watch(const ql::ext::shared_ptr<HestonModel> &model, const Extensions &more) {
        with_quantlib_errors([this] { settings_.set("tolerance", tolerance_); });
        this->registerWith(model);
        this->registerWith(more.leverage);
        if (more.quanto) {
            // The helper does not pass on the changes of its curves.
            this->registerWith(more.quanto->rTS_);
            this->registerWith(more.quanto->fTS_);
            this->registerWith(more.quanto->fxVolTS_);
        }
        market_ = [model, more]() -> Market {
            QL_REQUIRE(model, "hestondg was given a null model");
            return Market(*model).extend(more);
        };
    }

    void fill_results() const {
        ql::DividendSchedule dividends = dividends_of(this->arguments_);
        dividends.insert(dividends.end(), dividends_.begin(), dividends_.end());
        const Translation trade(market_(), this->arguments_, barriers_of(this->arguments_), dividends);
        const Solution solution =
            keeps_mesh_ ? kept_.solution(trade, tolerance_, settings_) : Solution(trade, tolerance_, settings_, false);

        const Point point = trade.point();
        const double vega = solution.query(Quantity::Vega, point);
        ql::OneAssetOption::results &results = this->results_;
        results.value = solution.price(point);
        results.errorEstimate = solution.error_estimate();
        results.delta = solution.query(Quantity::Delta, point);
        results.gamma = solution.query(Quantity::Gamma, point);
        results.theta = solution.query(Quantity::Theta, point);
        results.thetaPerDay = results.theta / 365;
        // QuantLib's vega is in the volatility, here sqrt(v0).
        results.vega = vega * 2 * std::sqrt(point.variance);
        results.additionalResults["varianceVega"] = ql::Real(vega);
        results.additionalResults["varianceVanna"] = ql::Real(solution.query(Quantity::Vanna, point));
        results.additionalResults["varianceVolga"] = ql::Real(solution.query(Quantity::Volga, point));
        if (rate_sensitivities_) {
            results.rho = solution.sensitivity(Parameter::Rd, point);
            results.dividendRho = solution.sensitivity(Parameter::Rf, point);
        }
    }

    std::function<Market()> market_;
    ql::DividendSchedule dividends_;
    ql::Real tolerance_;
    Settings settings_;
    bool rate_sensitivities_ = false, keeps_mesh_ = false;
    mutable KeptMeshes kept_;
};

} // namespace detail

/// For VanillaOption and DividendVanillaOption, in place of FdHestonVanillaEngine.
using VanillaEngine = detail::Engine<detail::VanillaArguments>;
/// For BarrierOption and DividendBarrierOption, in place of FdHestonBarrierEngine.
using BarrierEngine = detail::Engine<detail::BarrierArguments>;
/// For DoubleBarrierOption, in place of FdHestonDoubleBarrierEngine.
using DoubleBarrierEngine = detail::Engine<QuantLib::DoubleBarrierOption::arguments>;

/// In place of MakeFdHestonVanillaEngine. The tolerance stands for its grids, damping steps and scheme.
class MakeVanillaEngine {
public:
    explicit MakeVanillaEngine(QuantLib::ext::shared_ptr<QuantLib::HestonModel> model) : model_(std::move(model)) {}

    MakeVanillaEngine &withTolerance(QuantLib::Real tolerance) {
        tolerance_ = tolerance;
        return *this;
    }

    MakeVanillaEngine &withCashDividends(const std::vector<QuantLib::Date> &dates,
                                         const std::vector<QuantLib::Real> &amounts) {
        dividends_ = QuantLib::DividendVector(dates, amounts);
        return *this;
    }

    MakeVanillaEngine &withQuantoHelper(const QuantLib::ext::shared_ptr<QuantLib::FdmQuantoHelper> &helper) {
        quanto_ = helper;
        return *this;
    }

    MakeVanillaEngine &withLeverageFunction(const QuantLib::ext::shared_ptr<QuantLib::LocalVolTermStructure> &factor) {
        leverage_ = factor;
        return *this;
    }

    MakeVanillaEngine &withKeptMesh(bool enabled = true) {
        keeps_mesh_ = enabled;
        return *this;
    }

    operator QuantLib::ext::shared_ptr<QuantLib::PricingEngine>() const {
        const auto engine =
            QuantLib::ext::make_shared<VanillaEngine>(model_, dividends_, quanto_, tolerance_, Settings(), leverage_);
        engine->keepMesh(keeps_mesh_);
        return engine;
    }

private:
    QuantLib::ext::shared_ptr<QuantLib::HestonModel> model_;
    QuantLib::DividendSchedule dividends_;
    QuantLib::ext::shared_ptr<QuantLib::FdmQuantoHelper> quanto_;
    QuantLib::ext::shared_ptr<QuantLib::LocalVolTermStructure> leverage_;
    QuantLib::Real tolerance_ = 1e-5;
    bool keeps_mesh_ = false;
};

} // namespace hestondg

#endif
