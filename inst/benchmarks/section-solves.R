# Large solves, and the automatic choice against the named methods.

# In a process of its own, for the peak memory.
measure_apart <- function(bench, measure, ...) {
  callr::r(function(file, measure, arguments) {
    source(file, local = TRUE)
    options(scrcd.threads = 2)
    do.call(measure, arguments)
  }, list(file.path(bench$folder, "measures.R"), measure, list(...)))
}

# 200 Gaussian clusters in the unit square, of uneven sizes and widths.
clustered_points <- function(n) {
  set.seed(1)
  centres <- matrix(stats::runif(400), 200)
  widths <- exp(stats::runif(200, log(0.003), log(0.08)))
  own <- sample(200, n, TRUE, stats::rexp(200))
  x <- centres[own, ] + widths[own] * matrix(stats::rnorm(2 * n), n)
  noise <- stats::rnorm(n, sd = 0.2)
  list(x = x, y = sin(20 * x[, 1]) * cos(15 * x[, 2]) + noise)
}

sections$spatial <- function(bench) {
  record <- function(name, data, kernel, lambda) {
    run <- measure_apart(bench, "measure_kernel", data, kernel, lambda)
    run$passes <- run$seconds / bench$blas_pass(nrow(data$x))
    bench$record(name, "spatial solve", run)
  }
  train <- bench$split("satellite_temperature")$train
  satellite <- list(
    x = as.matrix(train[c("lon", "lat")]), y = train$y - mean(train$y)
  )
  record("satellite_temperature", satellite, scrcd::kernel_matern(1, 0.5), 1e-3)
  kernel <- scrcd::kernel_matern(0.05, 1.5)
  record("a million clustered points", clustered_points(1e6), kernel, 0.05)
  record("ten million of them", clustered_points(1e7), kernel, 0.05)
}

# The automatic choice against each method that a user can name, with the rank
# left open. A rival is stopped once it is clearly slower than the best so far.
# Where a solve is short, the best rival and the automatic choice then take
# turns.
compare_named <- function(bench, name, n) {
  run <- function(...) {
    bench$child("measure_solver", name, n, tol = bench$tolerances[[name]], ...)
  }
  auto <- run(repeats = 3)
  rivals <- list(
    list(method = "scrcd"), list(method = "pcg"),
    list(method = "pcg", neighbours = 400), list(method = "direct")
  )[seq_len(if (n > 20000) 3 else 4)]
  times <- double()
  for (rival in rivals) {
    limit <- scrcd::solver_control(max_seconds = min(auto$seconds * 1.2, times))
    found <- do.call(run, c(rival, list(repeats = 1, control = limit)))
    times <- c(times, if (found$converged) found$seconds else Inf)
  }
  ratio <- auto$seconds / min(times, 1.2 * auto$seconds)
  if (min(times) < 15) {
    best <- rivals[[which.min(times)]]
    ratio <- stats::median(
      replicate(3, run()$seconds / do.call(run, best)$seconds)
    )
  }
  bench$record(name, paste("auto against named, n =", as.integer(n)), c(
    auto[c("seconds", "least_seconds", "most_seconds", "epochs", "peak_gb")],
    passes = auto$seconds / bench$blas_pass(n), time_ratio = ratio
  ))
}

sections$named <- function(bench) {
  for (name in names(bench$tolerances)) compare_named(bench, name, 20000)
  for (name in c("diamonds", "cod_rna")) compare_named(bench, name, 50000)
  compare_named(bench, "covtype", 100000)
}
