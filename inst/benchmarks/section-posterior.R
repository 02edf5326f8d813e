# What follows a fit: intervals, and added rows.

# Each job starts from a fit that has kept nothing, as one read from a file.
measure_intervals <- function(split) {
  options(scrcd.threads = 2)
  set.seed(1)
  saved <- serialize(scrcd::krr_learn(y ~ ., split$train), NULL)
  seconds <- function(fit, rows, ...) {
    system.time(stats::predict(fit, split$test[rows, ], ...))[["elapsed"]]
  }
  exact <- function(...) {
    gc()
    seconds(unserialize(saved), TRUE, interval = "prediction", ...)
  }
  fit <- unserialize(saved)
  each <- function(...) {
    mean(vapply(1:41, function(row) seconds(fit, row, ...), double(1))[-1])
  }
  list(
    free = exact(),
    held = exact(control = scrcd::solver_control(max_memory = 1e9)),
    mean = each(),
    one = each(interval = "prediction", se_method = "approximate")
  )
}

# The seconds of adding `count` rows to `n`, as the mean of so many `steps`, and
# their ratio to a refit's with the same kernel and lambda.
measure_additions <- function(train, n, count, steps) {
  options(scrcd.threads = 2)
  set.seed(1)
  train <- train[sample(nrow(train)), ]
  learned <- scrcd::krr_learn(y ~ ., train[1:n, ])
  fit_to <- function(rows) {
    scrcd::krr_fit(y ~ ., train[1:rows, ], learned$kernel, learned$lambda)
  }
  times <- replicate(5, {
    fit <- fit_to(n)
    rows <- split(train[n + 1:(count * steps), ], gl(steps, count))
    c(
      system.time(Reduce(scrcd::krr_add, rows, fit))[["elapsed"]] / steps,
      system.time(fit_to(n + count))[["elapsed"]]
    )
  })
  list(
    seconds = stats::median(times[1, ]),
    time_ratio = stats::median(times[1, ] / times[2, ])
  )
}

sections$posterior <- function(bench) {
  split <- bench$split("california")
  dense <- bench$child(
    "measure_dense", "diamonds", nrow(split$train),
    blas = "openblas"
  )
  found <- callr::r(measure_intervals, list(split))
  record <- function(case, seconds, unit) {
    bench$record("california", case, list(
      seconds = seconds, time_ratio = seconds / unit
    ))
  }
  record("exact intervals", found$free, dense$seconds)
  record("exact intervals within 1 GB", found$held, dense$seconds)
  record("one approximate interval", found$one, found$mean)
  added <- function(...) callr::r(measure_additions, list(split$train, ...))
  bench$record("california", "100 rows added to 18,000", added(18000, 100, 1))
  bench$record("california", "one row added to 2,000", added(2000, 1, 20))
}
