# Fits the constants of the planner's model of the epochs; see local_terms() in
# src/planning/epochs.h. It solves simulated problems by random plans, so that
# the benchmark's data stay an independent test. 100 take three minutes.
#
#   Rscript tools/fit-epochs.R [PROBLEMS] [METHOD]
#
# METHOD is "scrcd", "pcg" (with neighbours) or "averages".

inside <- asNamespace("scrcd")
arguments <- commandArgs(trailingOnly = TRUE)
problems <- as.integer(c(arguments, 100)[1])
method <- c(arguments[-1], "scrcd")[1]
tol <- 1e-6

random_points <- function(n, p) {
  x <- matrix(stats::rnorm(n * p), n)
  centres <- function(count) matrix(stats::rnorm(count * p), count)
  own <- sample(30, n, TRUE, stats::rexp(30)^2)
  widths <- exp(stats::runif(30, -3, -0.5))
  switch(sample(if (p > 3) 6 else 5, 1),
    x,
    stats::pnorm(x),
    x / sqrt(stats::rchisq(n, 3)),
    centres(30)[own, , drop = FALSE] + x * widths[own],
    x %*% (centres(p) * 0.6^seq_len(p)),
    scale(cbind(x, outer(own, unique(own), `==`)))
  )
}

random_problem <- function() {
  features <- c(1, 2, 2, 3, 4, 6, 8, 12, 20, 40)
  p <- sample(features[features <= 3 | method != "averages"], 1)
  n <- sample(c(5, 10, 20, 40) * 1000, 1, prob = c(8, 6, 4, 2))
  x <- random_points(n, p)
  width <- stats::median(stats::dist(x[1:300, ])) *
    10^stats::runif(1, -1.6 / sqrt(p), 0.1)
  kernel <- scrcd::kernel_gaussian(width)
  if (stats::runif(1) < 0.5) {
    kernel <- scrcd::kernel_matern(width, sample(c(0.5, 1.5, 2.5), 1))
  }
  list(
    A = scrcd::kernel_operator(x, kernel, 10^stats::runif(1, -5, 0)),
    b = cbind(sin(2 * x[, 1]) + stats::rnorm(n, sd = 0.3))
  )
}

random_plan <- function(A) {
  powers <- switch(method,
    scrcd = c(7, 10.5),
    pcg = c(5, 10),
    averages = c(5, 8.5)
  )
  size <- round(2^stats::runif(1, powers[1], powers[2]))
  rank <- round(2^stats::runif(1, 4, 10.3)) * (method != "averages")
  replace(
    inside$psd_plan(A, 1, inside$solver_arguments("pcg")),
    c("method", "rank", "neighbours", "block_size"),
    list(method, rank, size, size)
  )
}

# A slow run is continued at the rate of its second half.
observed_epochs <- function(problem, plan) {
  solver <- inside$solver_arguments("auto", tol = tol, max_epochs = 20)
  history <- inside$run_solver(solver, list(
    method = "pcg", b = problem$b, unknowns = problem$A$n,
    solve = function(session) {
      inside$cpp_psd_solve(problem$A, problem$b, plan, session)
    }
  ))$solution$history
  left <- log(cummin(history$residual[-1]) / tol)
  last <- length(left)
  half <- ceiling(last / 2)
  rate <- (left[half] - left[last]) / (last - half)
  if (last == 0 || left[last] <= 0) last else last + left[last] / rate
}

# The logarithms of the epochs and of their prediction, and then its terms.
observe <- function(seed) {
  set.seed(seed)
  problem <- random_problem()
  plan <- random_plan(problem$A)
  settings <- list(columns = 1, tol = tol, budget = 4e9, seed = 1)
  model <- inside$cpp_epoch_terms(problem$A, plan, settings, inside$runtime())
  plan$rank <- model$rank
  epochs <- c(observed_epochs(problem, plan), model$epochs)
  c(log(pmin(pmax(epochs, 1), 500) / -log(tol)), model$terms)
}

runs <- do.call(rbind, lapply(seq_len(problems), observe))
fit <- stats::lm(runs[, 1] ~ 0 + runs[, -(1:3)], offset = runs[, 3])
print(round(unname(stats::coef(summary(fit))[, 1:2]), 3))
held_out <- stats::rstandard(fit, type = "predictive")
cat(
  "Root mean square of the log error: the package's",
  round(sqrt(mean((runs[, 1] - runs[, 2])^2)), 2), "and held out",
  round(sqrt(mean(held_out^2)), 2), "\n"
)
