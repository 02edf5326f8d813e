# `method = "nearest"`, against the exact fit, LightGBM and GPBoost.

# `measure(...)` in a process of its own, with its `seconds` and its `peak_gb`.
measured_alone <- function(bench, measure, ...) {
  callr::r(function(file, measure, arguments) {
    parts <- new.env()
    sys.source(file, parts)
    options(scrcd.threads = 2)
    seconds <- system.time(found <- do.call(measure, arguments))[[3]]
    c(found, list(seconds = seconds, peak_gb = parts$peak_gb()))
  }, list(
    file.path(bench$folder, "measures.R"),
    `environment<-`(measure, globalenv()), list(...)
  ), env = c(OMP_NUM_THREADS = "2"))
}

measure_nearest <- function(split, seed, ...) {
  set.seed(seed)
  warned <- 0
  fit <- withCallingHandlers(
    suppressMessages(scrcd::krr_learn(y ~ ., split$train, ...)),
    scrcd_warning_approximate = function(warning) {
      warned <<- 1
      invokeRestart("muffleWarning")
    }
  )
  band <- cbind(stats::predict(fit, split$test, interval = split$interval))
  y <- split$test$y
  list(
    predictions = band[, 1], warned = warned,
    coverage = if (ncol(band) == 3) mean(band[, 2] <= y & y <= band[, 3]),
    neighbours = fit$solution$stages$neighbours[1]
  )
}

# One model, stopped early on an eighth of the rows.
measure_boosting <- function(split) {
  set.seed(1)
  features <- split$train[names(split$train) != "y"]
  x <- data.matrix(features)
  rows_of <- function(rows) {
    lightgbm::lgb.Dataset(x[rows, ],
      label = split$train$y[rows],
      categorical_feature = names(Filter(is.factor, features))
    )
  }
  is_held <- sample(8, nrow(x), TRUE) == 1
  settings <- list(objective = "regression", learning_rate = 0.05, verbose = -1)
  model <- lightgbm::lgb.train(settings, rows_of(!is_held), 10000,
    list(held_out = rows_of(is_held)),
    early_stopping_rounds = 100, verbose = -1
  )
  new <- data.matrix(split$test[names(features)])
  list(predictions = stats::predict(model, new))
}

# With its default sizes, and a Matern kernel that has a range for each feature.
measure_gpboost <- function(split, approximation) {
  x <- scale(stats::model.matrix(y ~ 0 + ., rbind(split$train, split$test)))
  x <- x[, !is.na(x[1, ])]
  own <- seq_len(nrow(split$train))
  y <- scale(split$train$y)
  model <- gpboost::fitGPModel(
    gp_coords = x[own, ], y = c(y), cov_function = "matern_ard",
    gp_approx = approximation
  )
  found <- stats::predict(model, gp_coords_pred = x[-own, ])$mu
  list(predictions = mean(split$train$y) + stats::sd(split$train$y) * found)
}

with_error <- function(run, bench, split, name) {
  run$error <- bench$test_error(run$predictions, split, name)
  run[names(run) != "predictions"]
}

# The medians of some `runs`, and the range of their errors.
over_runs <- function(runs) {
  table <- sapply(runs, unlist)
  c(as.list(apply(table, 1, stats::median)), list(
    least_error = min(table["error", ]), largest_error = max(table["error", ])
  ))
}

sections$nearest <- function(bench) {
  for (name in c(
    "pol", "elevators", "kin40k", "protein", "california", "diamonds",
    "satellite_temperature", "flights, a part"
  )) {
    split <- bench$split(name)
    count <- nrow(split$test)
    split$test <- split$test[seq(1, count, length.out = min(count, 2000)), ]
    run <- function(...) {
      measured_alone(bench, measure_nearest, split, 1, members = 1, ...) |>
        with_error(bench, split, name)
    }
    exact <- run()
    split$interval <- "prediction"
    near <- run(method = "nearest")
    near$error_ratio <- near$error / exact$error
    bench$record(name, "nearest against exact", near)
  }
}

sections$nearest_flights <- function(bench) {
  split <- bench$split("flights")
  run <- function(...) {
    with_error(measured_alone(bench, ...), bench, split, "flights")
  }
  boosting <- run(measure_boosting, split)
  bench$record("flights", "nearest peer: LightGBM", boosting)
  bench$record("flights", "nearest peer: scrcd", over_runs(lapply(
    1:5, function(seed) run(measure_nearest, split, seed, method = "nearest")
  )))
}

# GPBoost's VIF takes minutes even on these few rows.
sections$gpboost <- function(bench) {
  split <- bench$split("california")
  split$train <- split$train[sample(nrow(split$train), 2000), ]
  record <- function(peer, ...) {
    run <- with_error(measured_alone(bench, ...), bench, split, "california")
    bench$record("california, 2,000 rows", paste("nearest peer:", peer), run)
  }
  record("scrcd", measure_nearest, split, 1, method = "nearest")
  record("GPBoost, Vecchia", measure_gpboost, split, "vecchia")
  record("GPBoost, VIF", measure_gpboost, split, "vif")
}

# Friedman's function of five features, beside five idle ones, with noise of 1.
measure_simulated <- function(n) {
  set.seed(1)
  rows <- function(n) {
    d <- as.data.frame(replicate(10, stats::runif(n), FALSE), col.names = 1:10)
    d$y <- 10 * sin(pi * d$X1 * d$X2) + 20 * (d$X3 - 0.5)^2 + 10 * d$X4 +
      5 * d$X5 + stats::rnorm(n)
    d
  }
  fit <- scrcd::krr_learn(y ~ ., rows(n), method = "nearest")
  test <- rows(10000)
  list(error = sqrt(mean((stats::predict(fit, test) - test$y)^2)))
}

sections$nearest_scaling <- function(bench) {
  for (n in c(1e6, 1e7)) {
    rows <- paste(format(n, big.mark = ",", scientific = FALSE), "rows")
    run <- measured_alone(bench, measure_simulated, n)
    bench$record(rows, "nearest peer: scrcd", run)
  }
}
