# Simulated problems whose truth is known, for the tests of coverage and for
# tools/calibration.R. The features are uniform, and all but the first three are
# idle.

# A fixed path with the spectrum of Brownian motion.
rough_path <- function(t) {
  waves <- seq_len(200)
  phases <- outer(t, pi * waves) + rep(waves^2, each = length(t))
  drop(sin(phases) %*% (1 / waves))
}

true_means <- function(truth, x) {
  column <- function(k) if (k <= ncol(x)) x[, k] else 0
  switch(truth,
    flat = 0 * column(1),
    linear = 3 * column(1) - 2 * column(2) + 0.5 * column(3) - 0.7,
    smooth = 1.5 * sin(6 * column(1)) * cos(3 * column(2)) + column(3),
    rough = rough_path(column(1)) + column(2),
    steps = 2 * (column(1) > 0.5) - (column(2) > 0.3) + column(3)
  )
}

# The `mean` of each row's response, or the chance of the second of its
# ordered classes; and the response `y`.
drawn_responses <- function(noise, eta, x) {
  n <- length(eta)
  mean <- switch(noise,
    binomial = stats::plogis(eta),
    ordinal = diff(stats::plogis(rbind(-1 - eta, 0.3 - eta)))[1, ],
    poisson = ,
    gamma = exp(1 + eta / 2),
    eta
  )
  list(mean = mean, y = switch(noise,
    none = mean,
    ordinal = cut(eta + stats::rlogis(n), c(-Inf, -1, 0.3, 1.5, Inf), FALSE),
    censored = ,
    correlated = ,
    constant = mean + stats::rnorm(n, sd = 0.5),
    varying = mean + stats::rnorm(n, sd = 0.1 + x[, ncol(x)]^2),
    skewed = mean + 0.5 * (stats::rexp(n) - 1),
    binomial = stats::rbinom(n, 1, mean),
    poisson = stats::rpois(n, mean),
    gamma = stats::rgamma(n, 5, 5 / mean)
  ))
}

# A `cell` has its `truth`, `noise`, `rows`, `features` and number of `groups`.
# The result has the `train` and `test` rows, and the true `mean` of the latter.
calibration_data <- function(cell, tested = 400) {
  n <- cell$rows + tested
  x <- matrix(stats::runif(n * cell$features), n)
  data <- data.frame(x = x)
  eta <- true_means(cell$truth, x)
  if (cell$groups > 0) {
    data$g <- factor(rep_len(seq_len(cell$groups), n))
    eta <- eta + stats::rnorm(cell$groups, sd = 0.7)[data$g]
  }
  drawn <- drawn_responses(cell$noise, eta, x)
  data$y <- drawn$y
  old <- seq_len(cell$rows)
  list(
    train = data[old, ], test = data[-old, ], mean = drawn$mean[-old],
    eta = eta[old]
  )
}

# The response stays in 30% of the rows. A second one, in all of them, has the
# opposite signal and one of its own.
with_second_response <- function(data) {
  rows <- seq_along(data$eta)
  own <- 0.4 * sin(5 * rowSums(data$train[1:2]))
  cbind(
    y = replace(data$train$y, rows > 0.3 * length(rows), NA),
    z = own - data$eta + stats::rnorm(length(rows), sd = 0.3)
  )
}

# The share of the `values` that the 95% `limits` hold, and Gneiting and
# Raftery's interval score: the width, plus 40 times the miss.
interval_quality <- function(limits, values) {
  misses <- pmax(limits[, "lwr"] - values, values - limits[, "upr"], 0)
  c(
    coverage = mean(misses == 0),
    score = mean(limits[, "upr"] - limits[, "lwr"] + 40 * misses)
  )
}

# Of krr_learn()'s defaults, on one sample.
calibration_run <- function(cell, seed) {
  set.seed(seed)
  data <- calibration_data(cell)
  family <- switch(cell$noise,
    binomial = stats::binomial(),
    poisson = stats::poisson(),
    gamma = stats::Gamma("log"),
    ordinal = scrcd::krr_ordinal()
  )
  y <- data$train$y
  limit <- stats::quantile(y, 0.4)
  data$train$y <- switch(cell$noise,
    censored = survival::Surv(pmax(y, limit), y > limit, type = "left"),
    ordinal = ordered(y),
    y
  )
  is_correlated <- cell$noise == "correlated"
  if (is_correlated) data$train$y <- with_second_response(data)
  formula <- if (cell$groups > 0) y ~ . + (1 | g) else y ~ .
  fit <- suppressMessages(scrcd::krr_learn(formula, data$train,
    family = family, correlated = is_correlated,
    na.action = if (is_correlated) stats::na.pass else stats::na.omit
  ))
  limits <- function(kind) {
    found <- stats::predict(fit, data$test, interval = kind)
    if (is_correlated) found[, , 1] else found
  }
  confidence <- if (cell$noise == "ordinal") {
    stats::predict(fit, data$test, "prob", interval = "confidence")[, , 2]
  } else {
    limits("confidence")
  }
  c(
    prediction = interval_quality(limits("prediction"), data$test$y),
    confidence = interval_quality(confidence, data$mean),
    error = sqrt(mean((confidence[, "fit"] - data$mean)^2)),
    sigma = stats::sigma(fit)[[1]]
  )
}
