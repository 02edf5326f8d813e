# Fits the constants of the planner's model of the epochs; see
# src/planning/epochs.h. It solves simulated problems by random plans, so that
# the benchmark's data stay an independent test.
#
#   Rscript tools/fit-epochs.R [FOLDER]
#
# It takes forty minutes on two cores. FOLDER keeps the runs, so that other
# terms can be tried without solving again.

inside <- asNamespace("scrcd")
folder <- c(commandArgs(trailingOnly = TRUE), tempdir())[1]
settings <- list(columns = 1, tol = 1e-6, budget = 4e9, seed = 1)
options(scrcd.threads = 1)

# Eighteen problems are solved at two sizes, so that the powers of the size show
# within one problem. The others draw theirs.
large <- rep(c(256000, 128000), c(2, 8))
cases <- data.frame(
  seed = c(rep(1000 + 1:18, 2), 1:140),
  rows = c(large, rep(200000, 8), rep(c(16000, 50000, NA), c(10, 8, 140)))
)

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

random_kernel <- function(width, on) {
  switch(sample(5, 1, prob = c(4, 2, 2, 1, 1)),
    scrcd::kernel_gaussian(width, on = on),
    scrcd::kernel_matern(width, 0.5, on = on),
    scrcd::kernel_matern(width, 1.5, on = on),
    scrcd::kernel_matern(width, 2.5, on = on),
    scrcd::kernel_laplace(width * sqrt(length(on)), "l1", on = on)
  )
}

# One in six is noisy, with a narrow kernel of several features; some of those
# are large enough for the survey to measure its range. One in ten has a curve
# for each level of a group.
random_problem <- function(seed) {
  set.seed(seed)
  is_noisy <- seed %% 6 == 0
  p <- sample(c(1, 2, 2, 2, 3, 3, 4, 6, 8, 12, 20, 40), 1)
  n <- sample(c(4, 8, 16, 32, 52) * 1000, 1, prob = c(5, 7, 5, 1.5, 1))
  if (is_noisy) {
    p <- sample(4:8, 1)
    n <- if (seed %% 18 == 0) 52000 else 16000
  }
  n <- n * if (p <= 2) 4 else 1
  x <- random_points(n, p)
  width <- stats::median(stats::dist(x[1:300, ])) *
    10^(stats::runif(1, -2.2 / sqrt(p), 0) - is_noisy / 4)
  kernel <- random_kernel(width, seq_len(ncol(x)))
  if (stats::runif(1) < 0.1) {
    x <- cbind(x, sample(n / 10^stats::runif(1, 1.5, 3.2), n, TRUE))
    kernel <- kernel * scrcd::kernel_group(ncol(x))
  }
  ridge <- 10^stats::runif(1, if (is_noisy) -1 else -5, 0.5)
  is_field <- p <= 3 && ncol(x) == p
  new_problem(x, kernel, ridge, c(
    pcg = 24, averages = if (is_field) 24,
    scrcd = if (n <= if (is_field) 8000 else 52000) 12
  ))
}

# As large fits are: noisy, with a narrow kernel of several features. With more
# `rows`, every other one keeps its density.
sized_problem <- function(seed, rows) {
  set.seed(seed)
  p <- sample(4:10, 1)
  x <- random_points(max(large), p)[seq_len(rows), ]
  width <- stats::median(stats::dist(x[1:300, ])) *
    10^stats::runif(1, -0.8, 0) * (16000 / rows)^(seed %% 2 / p)
  if (seed > 1010) {
    # Only so many rows are within a bandwidth of each other.
    near <- 10^stats::runif(1, 0, 1.7) * (rows / 200000)^(1 - seed %% 2)
    width <- stats::quantile(stats::dist(x[1:3000, ]), near / rows)[[1]]
  }
  kernel <- if (seed %% 5 == 0) {
    scrcd::kernel_gaussian(width)
  } else {
    scrcd::kernel_matern(width, sample(c(0.5, 0.5, 1.5), 1))
  }
  ridge <- 10^stats::runif(1, -1.5, 0.5)
  new_problem(x, kernel, ridge, c(pcg = 8, scrcd = if (seed %in% 1007:1010) 6))
}

# `epochs` names the methods to try, and gives each its most.
new_problem <- function(x, kernel, ridge, epochs) {
  list(
    A = scrcd::kernel_operator(x, kernel, ridge), epochs = epochs,
    b = cbind(sin(2 * x[, 1]) + stats::rnorm(nrow(x), sd = 0.3))
  )
}

# Two plans of each method, so that the powers of rank and size show within one
# problem.
random_plans <- function(problem, known_rank) {
  methods <- names(problem$epochs)
  has_averages <- "averages" %in% methods
  plain <- inside$psd_plan(problem$A, 1, inside$solver_arguments("pcg"))
  Map(function(method, half) {
    least <- if (method == "scrcd") 7.5 else 5
    width <- if (has_averages) 1.5 else if (method == "scrcd") 1.5 else 2.2
    size <- round(2^(least + width * (half + stats::runif(1))))
    rank <- round(min(known_rank, 1200) * stats::runif(1)^1.5)
    replace(
      plain, c("method", "rank", "neighbours", "block_size"),
      list(method, rank * (method != "averages"), size, size)
    )
  }, rep(methods, each = 2), 0:1)
}

# A slow run is continued at the rate of its second half.
observed_epochs <- function(plan, problem) {
  solver <- inside$solver_arguments("auto",
    tol = settings$tol, max_epochs = problem$epochs[[plan$method]]
  )
  history <- inside$run_solver(solver, list(
    method = "pcg", b = problem$b, unknowns = problem$A$n,
    solve = function(session) {
      inside$cpp_psd_solve(problem$A, problem$b, plan, session)
    }
  ))$solution$history
  left <- log(cummin(history$residual[-1]) / settings$tol)
  last <- length(left)
  half <- ceiling(last / 2)
  rate <- (left[half] - left[last]) / (last - half)
  if (last == 0 || left[last] <= 0) last else last + left[last] / rate
}

solved <- function(seed, problem) {
  file <- file.path(folder, paste0(seed, "-", problem$A$n, ".rds"))
  if (!file.exists(file)) {
    survey <- inside$cpp_survey(problem$A, settings, inside$runtime())
    plans <- random_plans(problem, length(survey$traces) - 1)
    epochs <- vapply(plans, observed_epochs, double(1), problem)
    saveRDS(list(survey = survey, plans = plans, epochs = epochs), file)
  }
  readRDS(file)
}

# A row for each plan: the logarithms of its epochs for a fall by e, and of
# their prediction; and the terms. A run that ends at once shows only a bound.
observe <- function(seed, rows) {
  is_drawn <- is.na(rows)
  problem <- if (is_drawn) random_problem(seed) else sized_problem(seed, rows)
  runs <- solved(seed, problem)
  models <- lapply(runs$plans, function(plan) {
    inside$cpp_epoch_terms(
      problem$A, plan, runs$survey, settings, inside$runtime()
    )
  })
  for_e <- function(epochs) log(pmin(epochs, 400) / -log(settings$tol))
  data.frame(
    run = paste(seed, names(runs$plans)), seed, found = for_e(runs$epochs),
    predicted = for_e(vapply(models, `[[`, double(1), "epochs")),
    terms = I(do.call(rbind, lapply(models, `[[`, "terms")))
  )[runs$epochs > 2, ]
}

# The errors of one method on one problem are alike, whatever its sizes.
coefficients_of <- function(runs) {
  found <- nlme::fixef(nlme::lme(found ~ 0 + terms, runs, ~ 1 | run))
  stats::setNames(found, colnames(runs$terms))
}

runs <- do.call(rbind, parallel::mcmapply(
  observe, cases$seed, cases$rows,
  SIMPLIFY = FALSE, mc.preschedule = FALSE
))
held_out <- unlist(lapply(split(runs, runs$seed %% 5), function(fold) {
  others <- runs[!runs$seed %in% fold$seed, ]
  fold$found - fold$terms %*% coefficients_of(others)
}))
print(cbind(coefficient = round(coefficients_of(runs), 3)))
cat(
  "Root mean square of the log error: the package's",
  round(sqrt(mean((runs$found - runs$predicted)^2)), 2), "and held out",
  round(sqrt(mean(held_out^2)), 2), "\n"
)
