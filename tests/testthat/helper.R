# Independent references, in plain R.

random_matrix <- function(rows, cols) matrix(stats::rnorm(rows * cols), rows)

plain_distances <- function(x, z, bandwidth, power = 2) {
  bandwidth <- rep_len(bandwidth, ncol(x))
  total <- 0
  for (k in seq_len(ncol(x))) {
    total <- total + abs(outer(x[, k], z[, k], `-`) / bandwidth[k])^power
  }
  total^(1 / power)
}

# A fitted sum, from its own parameters, on the fit's features.
plain_sum <- function(kernel, x, z) {
  factors <- lapply(kernel$factors, function(factor) {
    own <- lapply(list(x, z), function(points) {
      stretch <- if (is.null(factor$stretch)) 1 else factor$stretch
      unname(t(t(points[, factor$columns, drop = FALSE]) * stretch))
    })
    switch(factor$name,
      group = outer(own[[1]][, 1], own[[2]][, 1], `==`),
      periodic = plain_season(
        own[[1]], own[[2]], factor$period, factor$bandwidth
      ),
      slopes = do.call(tcrossprod, lapply(own, function(values) {
        values <- t(t(values) + factor$centre)
        cbind(if (factor$has_intercept) 1, values) %*% factor$root
      })),
      plain_kernel(factor, own[[1]], own[[2]])
    )
  })
  Reduce(`+`, lapply(kernel$terms, function(term) {
    term$variance * Reduce(`*`, factors[term$factors])
  }))
}

plain_season <- function(s, t, period, bandwidth = period / (2 * pi)) {
  gaps <- outer(as.double(s), as.double(t), `-`)
  exp(-(period * sin(pi * gaps / period) / pi)^2 / (2 * bandwidth^2))
}

plain_kernel <- function(kernel, x, z = x) {
  if (kernel$name == "sum") {
    return(plain_sum(kernel, x, z))
  }
  if (kernel$name %in% c("linear", "polynomial")) {
    products <- unname(tcrossprod(x, z))
    if (kernel$name == "linear") {
      return(products)
    }
    return((kernel$scale * products + kernel$offset)^kernel$degree)
  }
  if (!is.null(kernel$mixing) && is.null(kernel$warp)) {
    columns <- kernel$mixing$columns
    mixed <- lapply(list(x, z), function(points) {
      points <- t(t(points) / kernel$bandwidth)
      points[, columns] <- points[, columns] %*% kernel$mixing$matrix
      points
    })
    kernel[c("bandwidth", "mixing")] <- list(1, NULL)
    return(plain_kernel(kernel, mixed[[1]], mixed[[2]]))
  }
  power <- if (identical(kernel$norm, "l1")) 1 else 2
  r <- unname(plain_distances(x, z, kernel$bandwidth, power))
  switch(paste0(kernel$name, kernel$nu),
    gaussian = exp(-r^2 / 2),
    matern1.5 = (1 + sqrt(3) * r) * exp(-sqrt(3) * r),
    matern2.5 = (1 + sqrt(5) * r + 5 * r^2 / 3) * exp(-sqrt(5) * r),
    exp(-r)
  )
}

all_kernels <- function(bandwidth = 1.5) {
  list(
    kernel_gaussian(bandwidth), kernel_laplace(bandwidth),
    kernel_laplace(bandwidth, "l1"), kernel_matern(bandwidth, 0.5),
    kernel_matern(bandwidth, 1.5), kernel_matern(bandwidth, 2.5),
    kernel_polynomial(3, 0.2, 0.5), kernel_linear()
  )
}

kernel_system <- function(n = 150, p = 3, lambda = 0.05, bandwidth = 1.5) {
  x <- random_matrix(n, p)
  kernel <- kernel_gaussian(bandwidth)
  list(
    x = x, b = sin(x[, 1]) + stats::rnorm(n, sd = 0.1),
    operator = kernel_operator(x, kernel, lambda),
    matrix = plain_kernel(kernel, x) + diag(lambda, n)
  )
}

with_spectrum <- function(values) {
  n <- length(values)
  rotation <- qr.Q(qr(random_matrix(n, n)))
  A <- rotation %*% (values * t(rotation))
  (A + t(A)) / 2
}

pseudo_inverse <- function(A) {
  parts <- svd(A)
  kept <- parts$d > 1e-10 * parts$d[1]
  parts$v[, kept, drop = FALSE] %*% (t(parts$u)[kept, ] / parts$d[kept])
}

true_residual <- function(A, x, b) {
  size <- max(abs(b))
  sqrt(sum(((A %*% x - b) / size)^2) / sum((b / size)^2))
}

energy <- function(A, v) sum(v * (A %*% v))

# Every psd solver, with sizes small enough that it has to iterate.
psd_solvers <- function(rank = 20, block_size = 30) {
  with_options <- function(solver, ...) {
    options <- list(...)
    function(A, b, ...) do.call(solver, c(list(A, b, ...), options))
  }
  scrcd <- function(...) {
    with_options(scrcd_solve, rank = rank, block_size = block_size, ...)
  }
  list(
    auto = psd_solve,
    direct = with_options(psd_solve, method = "direct"),
    local = scrcd(),
    diagonal = scrcd(sampling = "diagonal"),
    uniform = scrcd(sampling = "uniform", replace = TRUE),
    inexact = scrcd(sampling = "diagonal", inner = "cg"),
    accelerated = scrcd(sampling = "uniform", accelerate = TRUE),
    rcd = with_options(rcd_solve, block_size = 2 * block_size),
    rcd_local = with_options(rcd_solve, block_size, sampling = "local"),
    cg = cg_solve,
    pcg = with_options(pcg_solve, rank = rank),
    neighbours = with_options(pcg_solve, rank = rank, neighbours = block_size),
    cdpp = with_options(cdpp_solve, block_size = 2 * block_size)
  )
}

quietly <- function(expr) {
  suppressWarnings(expr, classes = "scrcd_warning_not_converged")
}

# The iterate at each row of the history, one a column.
iterates <- function(solver, ...) {
  seen <- NULL
  keep <- function(state) seen <<- cbind(seen, state$x)
  quietly(solver(..., tol = 0, control = solver_control(callback = keep)))
  seen
}

last_iterate <- function(...) {
  seen <- iterates(...)
  seen[, ncol(seen)]
}

dense_krr <- function(x, y, kernel, lambda, z = x, weights = rep(1, nrow(x))) {
  mean <- stats::weighted.mean(y, weights)
  A <- plain_kernel(kernel, x) + diag(lambda / weights, nrow(x))
  drop(plain_kernel(kernel, z, x) %*% solve(A, y - mean)) + mean
}

example_frame <- function(n = 80) {
  frame <- data.frame(
    a = stats::rnorm(n), b = stats::runif(n, 1, 5),
    g = factor(rep_len(c("u", "v", "w"), n))
  )
  frame$y <- sin(frame$a) + log(frame$b) + (frame$g == "v") +
    stats::rnorm(n, sd = 0.1)
  frame
}

expect_close <- function(actual, expected, tolerance, label = NULL) {
  testthat::expect_equal(length(actual), length(expected))
  size <- max(abs(expected), 1e-300)
  testthat::expect_lt(max(abs(actual - expected)) / size, tolerance, label)
}

expect_fault <- function(expr, pattern, kind = NULL) {
  class <- paste(c("scrcd_error", kind), collapse = "_")
  testthat::expect_error(expr, pattern, class = class)
}

expect_unconverged <- function(expr, pattern = NULL) {
  testthat::expect_warning(expr, pattern, class = "scrcd_warning_not_converged")
}

# Everything that a plot drew, as text.
drawn_text <- function(expr) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, expr, compress = FALSE, useKerning = FALSE)
  lines <- grep(" Tj$", readLines(file), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub(".*? \\((.*)\\) Tj$", "\\1", lines), fixed = TRUE)
}

dense_loo <- function(fit, y, lambda = fit$lambda, w = rep(1, length(y))) {
  inverse <- solve(plain_kernel(fit$kernel, fit$x) + diag(lambda / w))
  means <- (sum(w * y) - w * y) / (sum(w) - w)
  (drop(inverse %*% y) - rowSums(inverse) * means) / diag(inverse)
}

# Of the weighted mean of responses whose covariance is A.
mean_variance <- function(A, w = rep(1, nrow(A))) sum(w * A %*% w) / sum(w)^2

# The fit of an average's heaviest member.
heaviest <- function(fit) member_fits(fit)[[1]]

dense_variance <- function(fit, z, w = rep(1, nrow(fit$x))) {
  k <- plain_kernel(fit$kernel, fit$x, z)
  A <- plain_kernel(fit$kernel, fit$x) + diag(fit$lambda / w)
  diag(plain_kernel(fit$kernel, z)) - colSums(k * solve(A, k)) +
    fit$has_intercept * mean_variance(A, w) * (1 - colSums(solve(A, k)))^2
}

decaying_matrix <- function(rows, cols) {
  random_matrix(rows, cols) %*% (random_matrix(cols, cols) / seq_len(cols)) +
    random_matrix(rows, cols)
}

# Equation (2.8), for one sketch S.
closed_form_step <- function(A, b, B, Q, S, x) {
  parts <- eigen(B, TRUE)
  root <- parts$vectors %*% (t(parts$vectors) / sqrt(parts$values))
  P <- diag(ncol(A)) - pseudo_inverse(Q %*% A %*% root) %*% Q %*% A %*% root
  reach <- root %*% P %*% root %*% t(S %*% A)
  drop(x - reach %*% pseudo_inverse(S %*% A %*% reach) %*% S %*% (A %*% x - b))
}

# Universal kriging in plain R, in units of the signal variance.
dense_kriging <- function(fit, X, y, w = rep(1, length(y))) {
  inverse <- solve(plain_kernel(fit$kernel, fit$x) + diag(fit$lambda / w))
  V <- solve(t(X) %*% inverse %*% X)
  beta <- drop(V %*% t(X) %*% inverse %*% y)
  alpha <- drop(inverse %*% (y - X %*% beta))
  list(
    beta = beta, alpha = alpha, V = V,
    s2 = sum(alpha * y) / (nrow(X) - ncol(X)),
    at = function(z, Z) {
      k <- plain_kernel(fit$kernel, z, fit$x)
      left <- unname(Z - k %*% inverse %*% X)
      list(
        mean = drop(unname(Z) %*% beta + k %*% alpha),
        covariance = plain_kernel(fit$kernel, z) - k %*% inverse %*% t(k) +
          left %*% V %*% t(left)
      )
    }
  )
}

model_frame <- function(n) {
  frame <- example_frame(n)
  frame$t <- stats::rnorm(n) + frame$a / 2
  frame$e <- stats::runif(n, 0.5, 3)
  frame$y <- frame$y + 2 * frame$t
  eta <- sin(2 * frame$a) + frame$t / 2
  frame$count <- stats::rpois(n, frame$e * exp(eta))
  frame$event <- stats::rbinom(n, 1, stats::plogis(eta))
  frame
}

# A draw of the Gaussian process at the rows of x.
process_draw <- function(kernel, x) {
  drop(stats::rnorm(nrow(x)) %*% chol(plain_kernel(kernel, x) +
    diag(1e-8, nrow(x))))
}

expect_covers <- function(limits, truth, within = 0.025) {
  limits <- limits[, ncol(limits) - 1:0]
  coverage <- mean(limits[, 1] <= truth & truth <= limits[, 2])
  testthat::expect_lt(abs(coverage - 0.95), within)
  # No coverage can be too high by that much, so the width is bounded instead.
  if (within >= 0.05) {
    needed <- 2 * 1.96 * sqrt(mean((rowMeans(limits) - truth)^2))
    testthat::expect_lt(mean(limits[, 2] - limits[, 1]), 2 * needed)
  }
}

test_rmse <- function(fit, data) sqrt(mean((predict(fit, data) - data$y)^2))

uniform_frame <- function(n, p, response, sd = 0.1) {
  frame <- as.data.frame(matrix(runif(n * p), n))
  frame$y <- eval(substitute(response), frame) + rnorm(n, sd = sd)
  frame
}
