# What a child process measures. The setting is the paper's Appendix C:
# standardised features, a Gaussian kernel of bandwidth 3, lambda = 1e-8 n.

seconds <- function(expr) system.time(expr)[["elapsed"]]

peak_gb <- function() {
  line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("[^0-9]", "", line)) * 1024 / 1e9
}

system_matrix <- function(data, lambda = 1e-8 * nrow(data$x)) {
  scrcd::kernel_operator(data$x, scrcd::kernel_gaussian(3), lambda)
}

residual_of <- function(data, x, ...) {
  image <- scrcd::operator_apply(system_matrix(data, ...), x)
  sqrt(sum((image - data$y)^2) / sum(data$y^2))
}

# Operations as a dense product would count them: 2 p + 24 for a kernel entry.
solver_flops <- function(data, solution) {
  n <- as.double(nrow(data$x))
  stage <- solution$stages[1, ]
  if (nrow(solution$stages) != 1 || stage$method != "pcg") {
    return(NA)
  }
  passes <- (solution$epochs + 1) * n^2 / 2 * (2 * ncol(data$x) + 24)
  size <- stage$neighbours * 8 / 7
  blocks <- 8 * n * size * (size / 3 + size / 8 + stage$rank)
  passes + n * stage$rank^2 * (1 + (size == 0)) + blocks
}

# The median time of several runs, from the features to a recomputed residual.
measure_solver <- function(data, repeats = 1, columns = 1, ...) {
  # Further right-hand sides are the response, perturbed by its own size.
  noise <- stats::rnorm(length(data$y) * (columns - 1), sd = stats::sd(data$y))
  b <- cbind(data$y, data$y + matrix(noise, length(data$y)))
  times <- double(repeats)
  for (k in seq_len(repeats)) {
    set.seed(k)
    times[k] <- seconds(solution <- suppressWarnings(
      scrcd::psd_solve(system_matrix(data), b, ...)
    ))
  }
  history <- solution$history
  list(
    seconds = stats::median(times), least_seconds = min(times),
    most_seconds = max(times), peak_gb = peak_gb(),
    residual = solution$residual, epochs = solution$epochs,
    epoch_seconds = stats::median(diff(history$seconds) / diff(history$epoch)),
    gflops = solver_flops(data, solution) / stats::median(times) / 1e9,
    converged = solution$converged, history = history,
    stage = as.list(solution$stages[nrow(solution$stages), 1:5])
  )
}

measure_kernel <- function(data, kernel, lambda) {
  set.seed(1)
  A <- scrcd::kernel_operator(data$x, kernel, lambda)
  time <- seconds(solution <- scrcd::psd_solve(A, data$y))
  list(
    seconds = time, peak_gb = peak_gb(), epochs = solution$epochs,
    residual = solution$residual
  )
}

# One thread and two take turns, so that a drift in the machine's speed cancels.
measure_threads <- function(data, repeats, ...) {
  times <- matrix(nrow = 2, vapply(rep(1:2, repeats), function(threads) {
    control <- scrcd::solver_control(threads = threads)
    measure_solver(data, ..., control = control)$seconds
  }, double(1)))
  list(
    seconds = stats::median(times[1, ]),
    time_ratio = stats::median(times[1, ] / times[2, ])
  )
}

dense_solve <- function(data) {
  n <- nrow(data$x)
  z <- data$x / 3
  half <- -rowSums(z^2) / 2
  K <- exp(tcrossprod(cbind(z, half, 1), cbind(z, 1, half)))
  diagonal <- seq(1, n^2, by = n + 1)
  K[diagonal] <- 1 + 1e-8 * n
  R <- chol(K)
  backsolve(R, backsolve(R, data$y, transpose = TRUE))
}

measure_dense <- function(data, repeats = 1) {
  times <- double(repeats)
  for (k in seq_len(repeats)) times[k] <- seconds(x <- dense_solve(data))
  n <- nrow(data$x)
  list(
    seconds = stats::median(times), peak_gb = peak_gb(),
    residual = residual_of(data, x),
    gflops = (n^3 / 3 + n^2 * (2 * ncol(data$x) + 24)) / min(times) / 1e9
  )
}

# gausspr() refuses a ridge below 1e-3, so both get that one.
measure_kernlab <- function(data) {
  loadNamespace("kernlab")
  ours <- seconds(scrcd::psd_solve(system_matrix(data, 1e-3), data$y))
  theirs <- seconds(fit <- kernlab::gausspr(data$x, data$y,
    kpar = list(sigma = 1 / 18), var = 1e-3, scaled = FALSE, fit = FALSE
  ))
  list(
    seconds = theirs, peak_gb = peak_gb(), speedup = theirs / ours,
    residual = residual_of(data, kernlab::alpha(fit), 1e-3)
  )
}

measure_gemm <- function(data) {
  a <- matrix(stats::runif(9e6), 3000)
  list(gflops = 54 / min(replicate(4, seconds(a %*% a))))
}

# Passes over normal points, as a cluster's worker makes them. The kernels
# take turns, so that a drift in the machine's speed cancels.
measure_matern <- function(data, p) {
  inside <- asNamespace("scrcd")
  x <- matrix(stats::rnorm(length(data$y) * p), ncol = p)
  v <- x[, 1, drop = FALSE]
  smoothness <- c(`1/2` = 0.5, `3/2` = 1.5, `5/2` = 2.5)
  kernels <- c(
    list(gaussian = scrcd::kernel_gaussian(3)),
    lapply(smoothness, scrcd::kernel_matern, bandwidth = 3)
  )
  for (key in names(kernels)) {
    inside$worker_hold(key, inside$kernel_spec(kernels[[key]], x), 2)
  }
  # The whole would go to the tree in two dimensions.
  share <- c(0, 0.95)
  ratios <- function(accuracy) {
    times <- replicate(9, vapply(names(kernels), function(key) {
      seconds(inside$worker_product(key, share, integer(), v, accuracy))
    }, double(1)))
    apply(times[-1, ], 1, function(own) stats::median(own / times[1, ]))
  }
  Map(list, double_ratio = ratios(0), single_ratio = ratios(1e-4))
}

measure_product <- function(data, source) {
  file.copy(source, tempdir())
  source <- file.path(tempdir(), basename(source))
  system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", source), FALSE)
  dyn.load(sub("[.]cpp$", .Platform$dynlib.ext, source))
  scalar <- seconds(plain <- .C(
    "scalar_product", t(data$x), ncol(data$x), nrow(data$x), 3,
    as.double(data$y), double(nrow(data$x))
  )[[6]])
  K <- system_matrix(data, 0)
  stopifnot(all.equal(scrcd::operator_apply(K, data$y), plain, 1e-11))
  ours <- replicate(5, seconds(scrcd::operator_apply(K, data$y)))
  list(seconds = stats::median(ours), speedup = scalar / stats::median(ours))
}

# Errors on the test rows, for several lambda solved together.
path_errors <- function(data, kernel, lambdas) {
  rows <- seq_len(min(nrow(data$x_test), 20000))
  alpha <- solve_together(data, kernel, lambdas, data$y - mean(data$y), 1e-3)
  cross <- utils::getFromNamespace("kernel_cross", "scrcd")
  predictions <- cross(kernel, data$x_test[rows, ], data$x, alpha)
  colMeans((predictions + mean(data$y) - data$y_test[rows])^2)
}

# What krr_tune() does for one bandwidth and one fold.
solve_together <- function(data, kernel, lambdas, y, tol) {
  inside <- asNamespace("scrcd")
  inside$solve_path(
    data$x, kernel, matrix(y), rep(1, length(y)), lambdas,
    inside$solver_arguments("auto", tol = tol)
  )
}

measure_default_lambda <- function(data) {
  chosen <- given <- double(3)
  for (k in 1:3) {
    chosen[k] <- seconds(fit <- scrcd::krr_fit(data$x, data$y))
    given[k] <- seconds(scrcd::krr_fit(data$x, data$y, lambda = fit$lambda))
  }
  powers <- seq(-1, 1, by = 0.25)
  errors <- path_errors(data, fit$kernel, fit$lambda * 10^powers)
  # The best on the grid counts only if the grid brackets it.
  stopifnot(!which.min(errors) %in% c(1, length(powers)))
  list(
    seconds = stats::median(chosen), time_ratio = stats::median(chosen / given),
    lambda = fit$lambda, error_ratio = errors[powers == 0] / min(errors)
  )
}

measure_path <- function(data) {
  lambdas <- nrow(data$x) * 10^seq(-8, -3.5, by = 0.5)
  kernel <- scrcd::kernel_gaussian(3)
  slowest <- seconds(scrcd::psd_solve(system_matrix(data, lambdas[1]), data$y))
  together <- seconds(solve_together(data, kernel, lambdas, data$y, 1e-6))
  list(seconds = together, time_ratio = together / slowest)
}

measure_standard_errors <- function(data, lambda) {
  fit <- scrcd::krr_fit(data$x, data$y, lambda = lambda)
  se <- function(rows, method) {
    suppressWarnings(stats::predict(fit, data$x_test[rows, ],
      se.fit = TRUE, se_method = method
    ))$se.fit
  }
  exact_seconds <- seconds(exact <- se(1:100, "exact"))
  time <- seconds(approximate <- se(1:10000, "approximate"))
  errors <- abs(approximate[1:100] / exact - 1)
  list(
    seconds = time, exact_seconds = exact_seconds,
    median_error = stats::median(errors), largest_error = max(errors)
  )
}

# Two workers of one thread against one process of two, on PCG's products and
# on SC-RCD's blocks. Bytes and waiting time are counted at the driver's
# sockets.
measure_cluster <- function(data, ...) {
  options(socketOptions = "no-delay")
  cluster <- parallel::makePSOCKcluster(2, rscript_args = c(
    "-e", shQuote("options(socketOptions = 'no-delay', scrcd.threads = 1)")
  ))
  on.exit(parallel::stopCluster(cluster))
  alone <- measure_solver(data, ..., max_epochs = 3)$epoch_seconds

  totals <- c(bytes = 0, waiting = 0)
  exchange <- utils::getFromNamespace("exchange", "scrcd")
  utils::assignInNamespace("exchange", function(cluster, name, arguments) {
    started <- proc.time()[["elapsed"]]
    replies <- exchange(cluster, name, arguments)
    waited <- proc.time()[["elapsed"]] - started
    totals <<- totals + c(utils::object.size(list(arguments, replies)), waited)
    replies
  }, "scrcd")
  marks <- NULL
  mark <- function(state) marks <<- rbind(marks, c(totals, all = state$seconds))
  control <- scrcd::solver_control(cluster = cluster, callback = mark)
  spread <- measure_solver(data, ..., max_epochs = 3, control = control)
  each <- colMeans(diff(marks))
  list(
    epoch_seconds = spread$epoch_seconds,
    time_ratio = spread$epoch_seconds / alone, epoch_mb = each[["bytes"]] / 1e6,
    driver_share = 1 - each[["waiting"]] / each[["all"]]
  )
}
