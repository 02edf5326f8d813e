#include "bindings/session.h"

#include <utility>

#include "iteration/accuracy.h"

namespace scrcd::r {

namespace {

using Rcpp::Named;

Rcpp::List to_list(const Record& record) {
  return Rcpp::List::create(
      Named("iteration") = record.iteration, Named("epoch") = record.epoch,
      Named("seconds") = record.seconds, Named("residual") = record.residual);
}

Rcpp::List to_list(const State& state) {
  Rcpp::List vectors(state.vectors.size());
  for (Index k = 0; k < length(state.vectors); ++k) {
    vectors[k] = to_matrix(state.vectors[k]);
  }
  return Rcpp::List::create(Named("vectors") = vectors,
                            Named("numbers") = to_vector(state.numbers));
}

State state_of(SEXP list) {
  SEXP vectors = field(list, "vectors");
  require(TYPEOF(vectors) == VECSXP, "state");
  const MatrixView numbers = view(field(list, "numbers"));
  State state{{}, Eigen::Map<const Vector>(numbers.data(), numbers.size())};
  for (R_xlen_t k = 0; k < Rf_xlength(vectors); ++k) {
    state.vectors.emplace_back(view(VECTOR_ELT(vectors, k)));
  }
  return state;
}

// Not if it comes from a system of another shape, or has overflowed.
bool suits(const State& state, const Matrix& b) {
  return state.numbers.allFinite() &&
         std::all_of(state.vectors.begin(), state.vectors.end(),
                     [&](const Matrix& vector) {
                       return vector.rows() == b.rows() &&
                              vector.cols() == b.cols() && vector.allFinite();
                     });
}

const char* status_name(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::max_epochs:
      return "max_epochs";
    case Status::max_seconds:
      return "max_seconds";
    case Status::callback:
      return "callback";
    default:
      return "stagnated";
  }
}

}  // namespace

// A ridge bounds the solution. Without one, a b outside the range cannot be
// told from a tiny eigenvalue, and the line is drawn at half the digits.
System with_bounds(System system, const RidgeOperator& matrix) {
  constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
  // A dual system's matrix is the square of the one that x solves.
  const double power = system.lift ? 0.5 : 1;
  const double diagonal = std::abs(matrix.diagonal().mean());
  system.rounding = 10 * kEpsilon * std::pow(diagonal, power) *
                    std::sqrt(static_cast<double>(matrix.size()));
  if (!(matrix.ridge().minCoeff() > kEpsilon * diagonal)) {
    system.largest_x = std::pow(std::sqrt(kEpsilon) * diagonal, -power);
    system.largest_residual = 100;
  }
  return system;
}

Monitor::Hooks Session::hooks() {
  Monitor::Hooks hooks;
  hooks.check_interrupt = check_interrupt;
  if (SEXP show = field(control_, "show_progress"); show != R_NilValue) {
    hooks.show_progress = [show](const Record& record) {
      Rcpp::Function{show}(to_list(record));
    };
  }
  if (SEXP tell = field(control_, "forecast"); tell != R_NilValue) {
    hooks.forecast = [tell](double cost) { Rcpp::Function{tell}(cost); };
  }
  if (SEXP observe = field(control_, "observe"); observe != R_NilValue) {
    hooks.observe = [this, observe](const Record& record, const Matrix& x) {
      const Rcpp::RObject go_on = Rcpp::Function{observe}(
          to_list(record), to_matrix(x),
          to_list(state_ != nullptr ? *state_ : State{}));
      return Rf_asLogical(go_on) == TRUE;
    };
  }
  return hooks;
}

Session::Session(SEXP control)
    : control_(control),
      monitor_(
          {number(control, "tol"), number(control, "max_epochs"),
           number(control, "max_seconds"), number(control, "seconds_spent")},
          hooks()),
      executor_(r::executor(control, [this] { monitor_.poll(); })),
      random_(r::random(control)) {}

System Session::psd_system(const Operator& matrix, const Product& product,
                           SEXP b, double budget) {
  const MatrixView rhs = view(b, matrix.size());
  budget = flag(control_, "full_pass") ? 0 : budget;
  return {rhs, [this, &matrix, product, rhs, budget](const Matrix& x) {
            Residual residual = recomputed_residual(matrix, product, rhs, x,
                                                    monitor_.tol(), budget);
            is_sampled_ = is_sampled_ || residual.is_sampled;
            return std::move(residual.values);
          }};
}

Start Session::start() const {
  Start start{view(field(control_, "x0")), std::nullopt};
  if (SEXP state = field(control_, "state"); state != R_NilValue) {
    start.state = state_of(state);
    start.seed = static_cast<std::uint64_t>(count(control_, "step_seed"));
  }
  return start;
}

Rcpp::List Session::solve(System system, Index unknowns,
                          const std::function<Status(Driver&)>& method) {
  Start from = start();
  const Matrix& x0 = from.x;
  require(
      x0.size() == 0 || (x0.rows() == unknowns && x0.cols() == system.b.cols()),
      "x0");
  if (from.state && !suits(*from.state, system.b)) {
    from.state = State{};
  }
  Driver driver(std::move(system), std::move(from), unknowns, monitor_);
  return run([&] { return driver.solve([&] { return method(driver); }); },
             [&] {
               return Outcome{driver.x(), driver.residual(), driver.errors(),
                              driver.withheld()};
             },
             driver.state());
}

Rcpp::List Session::run(const std::function<Status()>& method,
                        const std::function<Outcome()>& outcome,
                        const State& state) {
  state_ = &state;
  try {
    const Status status = method();
    return result(outcome(), status_name(status));
  } catch (...) {
    Rcpp::Function{field(control_, "rescue")}(result(outcome(), "interrupted"));
    throw;
  }
}

Rcpp::List Session::history() const {
  const auto column = [&](double Record::*member) {
    Rcpp::NumericVector values(monitor_.history().size());
    std::transform(monitor_.history().begin(), monitor_.history().end(),
                   values.begin(),
                   [&](const Record& record) { return record.*member; });
    return values;
  };
  return Rcpp::List::create(Named("iteration") = column(&Record::iteration),
                            Named("epoch") = column(&Record::epoch),
                            Named("seconds") = column(&Record::seconds),
                            Named("residual") = column(&Record::residual));
}

Rcpp::List Session::result(const Outcome& outcome, const char* status) const {
  return Rcpp::List::create(
      Named("x") = to_matrix(outcome.x),
      Named("residual") = to_matrix(outcome.residual),
      Named("errors") = to_vector(outcome.errors), Named("status") = status,
      Named("withheld") = to_matrix(outcome.withheld),
      Named("state") = to_list(*state_), Named("sampled") = is_sampled_,
      Named("history") = history());
}

}  // namespace scrcd::r
