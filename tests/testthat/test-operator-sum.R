# Sums of terms, built by hand as the core takes them.

factor_on <- function(columns, kernel) {
  list(
    columns = as.integer(columns), plain = kernel,
    kernel = native_kernel(kernel, length(columns))
  )
}

term <- function(variance, ..., group = NULL) {
  list(variance = variance, group = group, factors = list(...))
}

sum_operator <- function(x, terms, ridge = 0) {
  new_operator("kernel", nrow(x),
    x = x, kernel = NULL, native_kernel = list(name = "sum", terms = terms),
    ridge = ridge
  )
}

# The linter does not see the helpers of another file.
# nolint start: object_usage_linter.
plain_sum <- function(terms, x, z = x) {
  Reduce(`+`, lapply(terms, function(term) {
    K <- matrix(term$variance, nrow(x), nrow(z))
    for (factor in term$factors) {
      K <- K * plain_kernel(
        factor$plain,
        x[, factor$columns, drop = FALSE], z[, factor$columns, drop = FALSE]
      )
    }
    if (is.null(term$group)) {
      return(K)
    }
    K * outer(x[, term$group], z[, term$group], `==`)
  }))
}

# Three features, and two columns of codes with gaps.
grouped_points <- function(n, levels = 7) {
  cbind(
    random_matrix(n, 3), 3 * sample(levels, n, TRUE),
    sample(ceiling(n / 4), n, TRUE)
  )
}

every_kind_of_term <- function() {
  linear <- function(columns) factor_on(columns, kernel_linear())
  rough <- factor_on(1:2, kernel_matern(c(1, 2), 1.5))
  list(
    constant = term(0.3),
    group = term(0.5, group = 4L),
    slope = term(0.2, linear(2:3), group = 4L),
    linear = term(0.1, linear(1:3)),
    crossed = term(
      0.1, linear(1), factor_on(2:3, kernel_polynomial(1, 0.5, 2)),
      group = 5L
    ),
    radial = term(2, rough),
    cubic = term(0.1, factor_on(3, kernel_polynomial(3, 0.2, 0.5))),
    product = term(0.7, rough, factor_on(3, kernel_laplace(2))),
    varying = term(0.4, linear(3), rough),
    gaussians = term(
      1.5, factor_on(1:2, kernel_gaussian(c(1, 2))),
      factor_on(2:3, kernel_gaussian(0.7))
    ),
    laplaces = term(
      1, factor_on(1:2, kernel_laplace(2, "l1")),
      factor_on(1, kernel_laplace(3, "l1"))
    ),
    curves = term(0.6, rough, group = 4L),
    small_curves = term(0.6, rough, linear(3), group = 5L),
    nothing = term(0, rough)
  )
}

cross_of <- function(A, z, v = NULL, budget = 0) {
  native(cpp_kernel_cross(A, z, v, budget, runtime()))
}

apply_within <- function(A, v, accuracy, threads = 2) {
  native(cpp_apply_within(A, v, accuracy, runtime(list(threads = threads))))
}

expect_matches_formula <- function(x, terms, z) {
  A <- sum_operator(x, terms)
  K <- plain_sum(terms, x)
  v <- random_matrix(nrow(x), 3)
  expect_close(as.matrix(A), K, 1e-12)
  expect_close(operator_apply(A, v), K %*% v, 1e-12)
  expect_close(cross_of(A, z), plain_sum(terms, z, x), 1e-12)
  expect_close(cross_of(A, z, v), plain_sum(terms, z, x) %*% v, 1e-12)
}
# nolint end

test_that("each kind of term, and their sum, match the formulas", {
  set.seed(1)
  x <- grouped_points(450)
  # Codes below, between and above those of x.
  z <- rbind(grouped_points(120, 9), c(0, 0, 0, 1, 999), c(0, 0, 0, 4, 1))
  terms <- every_kind_of_term()
  for (one in terms) expect_matches_formula(x, list(one), z)
  expect_matches_formula(x, terms, z)
  expect_identical(dim(cross_of(sum_operator(x, terms), z[0, ])), c(0L, 450L))
})

test_that("one row, one level and a level for each row are no exceptions", {
  set.seed(2)
  terms <- every_kind_of_term()
  x <- grouped_points(230)
  z <- x[1:5, ] + rep(c(0.1, 0), c(15, 10))
  cases <- list(
    x[1, , drop = FALSE], cbind(x[, 1:3], 6, 1),
    cbind(x[, 1:3], 230:1, 2^40 + 1:230)
  )
  for (x in cases) {
    expect_matches_formula(x, terms, z)
    b <- rnorm(nrow(x))
    A <- sum_operator(x, terms, 0.5)
    expect_close(psd_solve(A, b)$x, solve(as.matrix(A), b), 1e-6)
  }
})

test_that("large blocks, and levels of very unequal size, are right", {
  set.seed(3)
  x <- grouped_points(1300)
  x[, 4] <- sample(c(rep(5, 700), rep(2, 250), sample(6:90, 350, TRUE)))
  terms <- every_kind_of_term()[c("curves", "slope", "linear")]
  expect_matches_formula(x, terms, x[1:1000, ])
})

test_that("products are as accurate as asked, on any number of threads", {
  set.seed(4)
  x <- grouped_points(9000, 3)
  v <- random_matrix(9000, 2)
  rows <- sample(9000, 30)
  terms <- every_kind_of_term()
  line <- term(3, factor_on(1, kernel_matern(0.5, 0.5)))
  near_linear <- list(line, terms$slope, terms$constant)
  rough <- terms[c("product", "curves", "group")]
  for (case in list(list(near_linear, 1e-7), list(rough, 1e-2))) {
    A <- sum_operator(x, case[[1]])
    exact <- apply_within(A, v, 0)
    expect_close(exact[rows, ], plain_sum(case[[1]], x[rows, ], x) %*% v, 1e-12)
    expect_identical(apply_within(A, v, 0, threads = 1), exact)
    found <- apply_within(A, v, case[[2]])
    expect_identical(apply_within(A, v, case[[2]], threads = 1), found)
    expect_gt(max(abs(found - exact)), 0)
    expect_lt(norm(found - exact, "F") / norm(v, "F"), case[[2]])
  }
  A <- sum_operator(x, near_linear)
  expect_gt(attr(apply_within(A, v, 1e-7), "error"), 0)
  expect_close(cross_of(A, x, v, budget = 1e9), operator_apply(A, v), 1e-11)
})

test_that("large levels each take the near-linear product", {
  set.seed(14)
  x <- cbind(runif(20000), sample(rep(c(2, 5, 9), c(11000, 8990, 10))))
  terms <- list(term(2, factor_on(1, kernel_matern(0.1)), group = 2L))
  A <- sum_operator(x, terms)
  v <- random_matrix(20000, 2)
  exact <- apply_within(A, v, 0)
  found <- apply_within(A, v, 1e-7)
  expect_gt(attr(found, "error"), 0)
  expect_lt(norm(found - exact, "F") / norm(v, "F"), 1e-7)
  expect_close(cross_of(A, x, v, budget = 1e9), exact, 1e-11)
  z <- cbind(runif(30), c(1, 2, 9))
  expect_close(cross_of(A, z, v), plain_sum(terms, z, x) %*% v, 1e-12)
})

test_that("every solver solves a sum, the same on one thread as on two", {
  set.seed(5)
  x <- grouped_points(160)
  b <- random_matrix(160, 2)
  terms <- every_kind_of_term()
  for (own in list(terms, terms[c("group", "slope", "crossed")])) {
    A <- sum_operator(x, own, 2)
    expected <- solve(plain_sum(own, x) + diag(2, 160), b)
    for (solver in psd_solvers()) {
      on_threads <- function(threads) {
        withr::with_seed(1, solver(A, b,
          tol = 1e-8, max_epochs = 3000,
          control = solver_control(threads = threads)
        )$x)
      }
      found <- on_threads(2)
      expect_close(found, expected, 1e-6)
      expect_identical(on_threads(1), found)
    }
  }
})

test_that("RPCholesky finds the rank of random effects", {
  set.seed(6)
  x <- grouped_points(200)
  terms <- every_kind_of_term()[c("group", "slope")]
  approx <- rpcholesky(sum_operator(x, terms), 40)
  expect_identical(ncol(approx$factor), 21L)
  expect_close(tcrossprod(approx$factor), plain_sum(terms, x), 1e-10)
})

test_that("held-out rows, the determinant and the ridge path take a sum", {
  set.seed(7)
  x <- grouped_points(300)
  y <- random_matrix(300, 1)
  terms <- every_kind_of_term()
  K <- plain_sum(terms, x)
  A <- sum_operator(x, terms, 0.5)
  session <- c(runtime(), list(
    tol = 1e-9, max_epochs = 500, seed = 1, max_seconds = Inf, seconds_spent = 0
  ))
  approx <- rpcholesky(sum_operator(x, terms), 30)
  held_out <- native(cpp_leave_one_out(A, approx, y, 300, session))
  expect_close(held_out$precision, diag(solve(K + diag(0.5, 300))), 1e-9)

  expected <- c(determinant(K + diag(0.5, 300))$modulus)
  exact <- native(cpp_log_determinant(A, NULL, NULL, session))
  expect_close(exact$value, expected, 1e-10)
  settings <- list(neighbours = 40, probes = 20, accuracy = 0)
  found <- native(cpp_log_determinant(A, approx, settings, session))
  expect_lt(abs(found$value - expected), 4 * found$error + 0.01)

  x <- grouped_points(2500)
  b <- random_matrix(2500, 1)[, rep(1, 3)]
  own <- terms[c("radial", "slope")]
  lambdas <- c(0.1, 1, 10)
  path <- native(cpp_path_solve(
    sum_operator(x, own, 1), b, lambdas, 1e9, session
  ))
  image <- plain_sum(own, x) %*% path$x + path$x %*% diag(lambdas)
  expect_close(image, b, 1e-7)
  many <- c(own, list(term(1, group = 5L)))
  path <- native(cpp_path_solve(
    sum_operator(x, many, 1), b, lambdas, 1e9, session
  ))
  image <- plain_sum(many, x) %*% path$x + path$x %*% diag(lambdas)
  expect_close(image, b, 1e-7)
})

test_that("local blocks keep the levels of a group together", {
  set.seed(8)
  x <- cbind(rnorm(1200), sample(rep(1:300, 4)))
  smooth <- term(1e-9, factor_on(1, kernel_gaussian(2)))
  terms <- list(smooth, term(2, group = 2L))
  session <- timed_session(list(max_seconds = Inf, started = now()), 1)
  none <- list(factor = matrix(0, 1200, 0), pivots = integer())
  found <- native(cpp_leave_one_out(
    sum_operator(x, terms, 1), none, random_matrix(1200, 1), 120, session
  ))
  expect_close(found$precision, rep(1 - 2 / 9, 1200), 1e-5)
})

test_that("the shares of a held sum add up, and serve a solve", {
  set.seed(9)
  x <- grouped_points(700)
  terms <- every_kind_of_term()
  A <- sum_operator(x, terms, 3)
  K <- plain_sum(terms, x)
  held <- native(cpp_hold_kernel(A, runtime()))
  withr::defer(cpp_release_kernel(held))
  in_shares <- function(cols, v, accuracy) {
    edges <- c(0, 0, 0.3, 0.55, 1)
    Reduce(`+`, lapply(1:4, function(k) {
      cpp_share_product(held, edges[k], edges[k + 1], cols, v, accuracy)
    }))
  }
  v <- random_matrix(700, 2)
  cols <- sample(700, 50)
  expect_close(in_shares(NULL, v, 0), K %*% v, 1e-12)
  expect_close(in_shares(cols, v[cols, ], 0), K[, cols] %*% v[cols, ], 1e-12)

  A$type <- "remote"
  A$product <- in_shares
  for (solver in psd_solvers(100, 200)[c("pcg", "local")]) {
    found <- solver(A, v, tol = 1e-8)$x
    expect_close(found, solve(K + diag(3, 700), v), 1e-6)
  }
})

# nolint start: object_usage_linter.
expect_solves <- function(x, terms, ridge, reason, epochs, columns = 1) {
  b <- random_matrix(nrow(x), columns)
  on_threads <- function(threads) {
    withr::with_seed(1, psd_solve(sum_operator(x, terms, ridge), b,
      control = solver_control(threads = threads)
    ))
  }
  solution <- on_threads(2)
  expect_identical(nrow(solution$stages), 1L)
  expect_match(solution$stages$reason, reason)
  expect_lte(solution$epochs, epochs)
  expect_identical(on_threads(1)$x, solution$x)
  rows <- sample(nrow(x), 40)
  image <- plain_sum(terms, x[rows, ], x) %*% solution$x +
    (ridge * as.matrix(solution$x))[rows, ]
  expect_lt(sqrt(mean((image - b[rows, ])^2)), 1e-5)
}
# nolint end

test_that("random effects alone are solved at once, without a survey", {
  set.seed(11)
  n <- 6000
  x <- cbind(
    runif(n, 0, 9), rnorm(n), sample(400, n, TRUE, 1:400), sample(60, n, TRUE)
  )
  x <- cbind(x, x[, 3] %/% 40 + 1)
  linear <- function(columns) factor_on(columns, kernel_linear())
  slopes <- list(term(1, group = 3L), term(0.1, linear(1:2), group = 3L))
  others <- list(term(2, group = 4L), term(0.1, group = 5L), term(3, linear(1)))
  reason <- "all random effects"
  expect_solves(x, slopes, 1e-5, reason, 2)
  expect_solves(x, c(slopes, others), runif(n, 0.5, 2), reason, 2, columns = 5)
  expect_solves(x, list(term(0)), 2, reason, 1)
})

test_that("groups and seasons cost a field few more epochs", {
  set.seed(12)
  n <- 20000
  angle <- runif(n, 0, 2 * pi)
  x <- cbind(runif(n), runif(n), cos(angle), sin(angle), sample(500, n, TRUE))
  scales <- list(
    term(4, factor_on(1:2, kernel_matern(0.5, 0.5))),
    term(1, factor_on(1:2, kernel_matern(c(0.02, 0.04), 1.5)))
  )
  others <- list(
    term(2, factor_on(3:4, kernel_gaussian(1))), term(1, group = 5L)
  )
  expect_solves(x, scales, 0.3, "adds: PCG with (averages|neighbours)", 25)
  expect_solves(x, c(scales, others), 0.3, "effects are solved", 25)
})

test_that("groups cost a smooth kernel, or a curve each, few epochs", {
  set.seed(13)
  x <- cbind(random_matrix(5000, 4), sample(300, 5000, TRUE))
  group <- term(5, group = 5L)
  smooth <- term(1, factor_on(1:4, kernel_gaussian(3)))
  curves <- term(1, factor_on(1, kernel_matern(1)), group = 5L)
  expect_solves(x, list(smooth, group), 0.1, "effects are solved", 15)
  expect_solves(x, list(curves, group), 0.1, "effects are solved", 15)
  trend <- term(2, factor_on(1, kernel_matern(2)))
  expect_solves(x, list(trend, curves, group), 0.1, "adds: PCG with neigh", 20)
})

test_that("a malformed sum is an error", {
  set.seed(10)
  x <- grouped_points(20)
  good <- factor_on(1:2, kernel_gaussian(1))
  with_factor <- function(...) list(term(1, modifyList(good, list(...))))
  polynomial <- function(degree = 1, scale = 1) {
    list(name = "polynomial", degree = degree, scale = scale, offset = 0)
  }
  malformed <- list(
    NULL, list(), 1, list(1), list(list()), list(term(-1)), list(term(NaN)),
    list(term(Inf)), list(term("1")), list(term(1, 2)),
    list(list(variance = 1, factors = 2)), list(term(1, group = 6L)),
    list(term(1, group = 0L)), list(term(1, group = NA_integer_)),
    list(term(1, group = 4:5)), list(term(1, group = 1L)),
    with_factor(columns = 5:6), with_factor(columns = 1L),
    with_factor(columns = integer()), with_factor(kernel = NULL),
    with_factor(kernel = list(name = "sum")),
    with_factor(kernel = list(bandwidth = c(1, 0))),
    with_factor(kernel = list(bandwidth = c(1, NA))),
    with_factor(kernel = polynomial(degree = -1)),
    with_factor(kernel = polynomial(scale = -1))
  )
  for (terms in malformed) {
    expect_fault(as.matrix(sum_operator(x, terms)), "damaged", "damaged")
  }
  huge <- with_factor(kernel = polynomial(500, 1e10))
  expect_fault(as.matrix(sum_operator(x, huge)), "overflows", "not_finite")

  A <- sum_operator(x, list(term(1, good)))
  expect_fault(cross_of(A, x[, 1:2]), "features", "damaged")
})

test_that("the local means of a sum are the dense ones, given all the rows", {
  set.seed(20)
  x <- grouped_points(90)
  z <- grouped_points(12)
  radial <- factor_on(1:2, kernel_matern(1.5, 1.5))
  line <- factor_on(2:3, kernel_linear())
  terms <- list(
    term(2, radial), term(0.3, line), term(0.5, group = 4L),
    term(0.7, radial, line, group = 5L)
  )
  means <- cpp_local_means(sum_operator(x, terms), z, list(
    y = x[, 3], inverse_weights = rep(2, 90), ridges = 0.1, anchors = 1L,
    neighbours = 90, each = 5, group_size = 4
  ), timed_session(start_clock(solver_control()), 1))[[1]]
  k <- plain_sum(terms, x, z)
  weights <- solve(plain_sum(terms, x) + diag(0.2, 90), k)
  expect_close(means, crossprod(weights, x[, 3]), 1e-10)
})
