# The time that learning takes, and learned kernels on many rows.

# The seconds until the solver's first record, which the callback then stops.
learning_seconds <- function(train) {
  control <- scrcd::solver_control(threads = 2, callback = function(state) {
    FALSE
  })
  set.seed(1)
  fit <- suppressWarnings(
    scrcd::krr_learn(y ~ ., train, method = "cg", control = control)
  )
  fit$solution$history$seconds[1]
}

sections$learning <- function(bench) {
  dense <- bench$child("measure_dense", "diamonds", 20000, blas = "openblas")
  bench$record("diamonds", "dense solve, n = 20000", dense["seconds"])
  for (name in c("protein", "flights")) {
    train <- bench$split(name)$train
    for (n in c(500, 20000, if (name == "flights") 200000)) {
      rows <- train[sample(nrow(train), n), ]
      time <- stats::median(replicate(3, learning_seconds(rows)))
      bench$record(name, sprintf("learning, n = %d", n), list(
        seconds = time, time_ratio = time / dense$seconds
      ))
    }
  }
}

# In a process of its own, for the peak memory.
measure_learned <- function(split, intervals, measures) {
  parts <- new.env()
  sys.source(measures, parts)
  options(scrcd.threads = 2)
  set.seed(1)
  y <- split$test$y
  started <- proc.time()[[3]]
  fit <- scrcd::krr_learn(y ~ ., split$train)
  fitted <- proc.time()[[3]]
  band <- cbind(stats::predict(fit, split$test,
    interval = if (intervals) "prediction" else "none",
    se_method = "approximate"
  ))
  list(
    seconds = proc.time()[[3]] - started, fit_seconds = fitted - started,
    peak_gb = parts$peak_gb(), epochs = fit$solution$epochs,
    converged = as.double(fit$solution$converged), predictions = band[, 1],
    coverage = if (intervals) mean(band[, 2] <= y & y <= band[, 3])
  )
}

record_learned <- function(bench, name, intervals) {
  split <- bench$split(name)
  run <- callr::r(measure_learned, list(
    split, intervals, file.path(bench$folder, "measures.R")
  ))
  run$error <- bench$test_error(run$predictions, split, name)
  run$predictions <- NULL
  run$passes <- run$seconds / bench$blas_pass(nrow(split$train))
  bench$record(name, "krr_learn(), all rows", run)
}

sections$satellite <- function(bench) {
  record_learned(bench, "satellite_temperature", TRUE)
}

sections$flights <- function(bench) record_learned(bench, "flights", FALSE)

sections$vecchia <- function(bench) {
  name <- "satellite_temperature"
  split <- bench$split(name)
  run <- callr::r(function(split) {
    places <- lapply(split, function(rows) as.matrix(rows[1:2]))
    set.seed(1)
    seconds <- system.time({
      fit <- GpGp::fit_model(split$train$y, places$train,
        covfun_name = "exponential_isotropic", silent = TRUE
      )
      ones <- matrix(1, nrow(places$test))
      predictions <- GpGp::predictions(fit, places$test, ones)
    })[[3]]
    list(seconds = seconds, predictions = predictions)
  }, list(split), env = c(OMP_NUM_THREADS = "2"))
  bench$record(name, "GpGp, all rows", list(
    seconds = run$seconds,
    error = bench$test_error(run$predictions, split, name),
    passes = run$seconds / bench$blas_pass(nrow(split$train))
  ))
}

# The approximate errors of all test rows, against exact ones at 24 of them.
sections$errors <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  for (name in c("satellite_temperature", "protein", "kin40k")) {
    split <- bench$split(name)
    fit <- scrcd::krr_learn(y ~ ., split$train)
    se <- function(rows, ...) {
      stats::predict(fit, split$test[rows, ], se.fit = TRUE, ...)$se.fit
    }
    time <- system.time(approximate <- se(TRUE, se_method = "approximate"))
    rows <- sample(nrow(split$test), 24)
    errors <- abs(approximate[rows] / se(rows) - 1)
    bench$record(name, "approximate standard errors", list(
      rows = nrow(split$test), seconds = time[[3]],
      median_error = stats::median(errors), largest_error = max(errors)
    ))
  }
}
