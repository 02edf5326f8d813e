# Seasons against ets(), weak slopes, and a large sum of kernels.

seasonal_series <- function() {
  c(
    mget(
      c("co2", "nottem", "USAccDeaths", "ldeaths", "UKDriverDeaths"),
      as.environment("package:datasets")
    ),
    lapply(list(
      AirPassengers = datasets::AirPassengers, UKgas = datasets::UKgas,
      JohnsonJohnson = datasets::JohnsonJohnson, gas = forecast::gas
    ), log),
    list(wineind = forecast::wineind, woolyrnq = forecast::woolyrnq)
  )
}

# The last two years are forecast from the rest.
measure_series <- function(series, seed) {
  frame <- data.frame(t = c(stats::time(series)), y = c(series))
  per_year <- stats::frequency(series)
  new <- utils::tail(seq_along(series), 2 * per_year)
  peer <- forecast::ets(stats::ts(frame$y[-new], frequency = per_year))
  set.seed(seed)
  fit <- scrcd::krr_learn(y ~ t, frame[-new, ])
  band <- stats::predict(fit, frame[new, ], interval = "prediction")
  error <- function(found) sqrt(mean((found - frame$y[new])^2))
  forecast <- forecast::forecast(peer, length(new))$mean
  c(
    ratio = error(band[, 1]) / error(forecast),
    covered = sum(band[, 2] <= frame$y[new] & frame$y[new] <= band[, 3]),
    count = length(new)
  )
}

sections$structure <- function(bench) {
  options(scrcd.threads = 2)
  by_seed <- vapply(1:5, function(seed) {
    found <- vapply(seasonal_series(), measure_series, double(3), seed)
    c(exp(mean(log(found[1, ]))), sum(found[2, ]) / sum(found[3, ]))
  }, double(2))
  bench$record("11 series", "seasons", list(
    error = stats::median(by_seed[1, ]), least_error = min(by_seed[1, ]),
    largest_error = max(by_seed[1, ]), coverage = stats::median(by_seed[2, ])
  ))
}

# How often the 95% interval holds a slope of about two standard errors, beside
# a curve and idle features.
sections$slopes <- function(bench) {
  for (features in c(2, 5, 10)) {
    is_covered <- vapply(1:100, function(seed) {
      set.seed(seed)
      x <- matrix(stats::rnorm(200 * features), 200)
      y <- sin(2 * x[, 1]) + 0.05 * x[, 2] + stats::rnorm(200, sd = 0.3)
      found <- scrcd::krr_effects(scrcd::krr_learn(x, y), se = TRUE)
      abs(found$average[[2]] - 0.05) < stats::qnorm(0.975) * found$se[[2]]
    }, NA)
    bench$record(paste(features, "features"), "weak slope", list(
      coverage = mean(is_covered)
    ))
  }
}

# A field of 200 waves in the unit square, a season, and 100 rows a group.
structured_rows <- function(n) {
  rows <- data.frame(
    u = stats::runif(n), v = stats::runif(n), t = stats::runif(n, 0, 3650),
    g = factor(sample(n / 100, n, TRUE))
  )
  rows$truth <- 0.7 * sinpi(2 * rows$t / 365.25) +
    0.3 * cospi(4 * rows$t / 365.25) + stats::rnorm(n / 100, sd = 0.5)[rows$g]
  for (wave in 1:200) {
    along <- stats::rnorm(2) / sqrt(stats::rchisq(1, 3) / 3) / 0.08
    phase <- along[1] * rows$u + along[2] * rows$v + stats::runif(1, 0, 2 * pi)
    rows$truth <- rows$truth + cos(phase) / 10
  }
  transform(rows, y = rows$truth + stats::rnorm(n, sd = 0.3))
}

sections$composite <- function(bench) {
  set.seed(1)
  found <- callr::r(function(rows, measures) {
    source(measures, local = TRUE)
    options(scrcd.threads = 2)
    kernel <- scrcd::kernel_matern(nu = 1.5, on = c("u", "v")) +
      scrcd::kernel_periodic(365.25, on = "t")
    time <- system.time(fit <- scrcd::krr_learn(y ~ (1 | g), rows, kernel))
    list(
      seconds = time[[3]], peak_gb = get("peak_gb")(), sigma = sigma(fit),
      error = stats::sd(stats::fitted(fit) - rows$truth)
    )
  }, list(structured_rows(1e6), file.path(bench$folder, "measures.R")))
  found$passes <- found$seconds / bench$blas_pass(1e6)
  bench$record("a million rows", "field, season and groups", found)
}
