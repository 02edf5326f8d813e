# Too hard for any solver to finish, with residuals that rise at first.
hard_system <- function(n = 200, lambda = 1e-4) {
  x <- matrix(runif(3 * n), n)
  A <- unname(1 / (1 + as.matrix(dist(x))^2 / 0.25) + diag(lambda, n))
  b <- cbind(sin(6 * x[, 1]) + rnorm(n, sd = 0.1), 1e6 * rnorm(n))
  list(A = A, b = b, x = solve(A, b))
}

# Of each column, relative, in the norm of `A`.
errors_of <- function(solution, system, A = system$A) {
  squares <- function(x) colSums(x * (A %*% x))
  sqrt(squares(solution$x - system$x) / squares(system$x))
}

quietly <- function(expr) {
  suppressWarnings(expr, classes = "scrcd_warning_not_converged")
}

# `piece(earlier)` is run repeatedly, each time after the same seed.
in_pieces <- function(count, piece) {
  result <- NULL
  for (k in seq_len(count)) {
    set.seed(1)
    result <- quietly(piece(result))
  }
  result
}

# Has the error fallen nearly as many orders of magnitude as in the long run?
expect_as_far <- function(errors, long, label) {
  testthat::expect_gt(min(log(errors) / log(long)), 0.8, label = label)
}

test_that("every way to stop and go on gets as far as one long run", {
  set.seed(1)
  system <- hard_system()
  solvers <- psd_solvers(10, 12)[-(1:2)]
  for (name in names(solvers)) {
    run <- function(x0, epochs, ...) {
      solvers[[name]](system$A, system$b,
        x0 = x0, tol = 0, max_epochs = epochs, control = solver_control(...)
      )
    }
    path <- withr::local_tempfile()
    ways <- list(
      max_epochs = function(x0) run(x0, 4),
      checkpoint = function(x0) run(NULL, 4, checkpoint = path),
      callback = function(x0) run(x0, 9, callback = function(s) s$epoch < 3.8),
      interrupt = function(x0) {
        give_up <- function(state) if (state$epoch > 3.8) stop("enough")
        expect_error(run(x0, 9, callback = give_up), "enough")
        last_solution()
      }
    )
    long <- errors_of(in_pieces(1, function(x0) run(x0, 40)), system)
    expect_lt(max(long), 0.98, label = name)
    for (way in names(ways)) {
      errors <- errors_of(in_pieces(10, ways[[way]]), system)
      expect_as_far(errors, long, paste(name, way))
    }
  }
})

test_that("conjugate gradients go on with their own iterates and pivots", {
  set.seed(2)
  system <- hard_system(lambda = 1)
  for (solver in psd_solvers(3, 3)[c("cg", "pcg", "neighbours")]) {
    run <- function(...) quietly(solver(system$A, system$b, tol = 0, ...))
    long <- in_pieces(1, function(x0) run(max_epochs = 4))
    solution <- in_pieces(1, function(x0) run(max_epochs = 1))
    for (k in 1:3) solution <- run(x0 = solution, max_epochs = 1)
    expect_equal(solution$x, long$x, tolerance = 1e-8)
  }
})

test_that("a run that had no time for a step hands on what it was given", {
  set.seed(3)
  system <- hard_system()
  first <- quietly(cg_solve(system$A, system$b, max_epochs = 5))
  second <- quietly(cg_solve(system$A, system$b,
    x0 = first, control = solver_control(max_seconds = 1e-9)
  ))
  expect_identical(second$status, "max_seconds")
  expect_identical(second[c("x", "resume")], first[c("x", "resume")])
})

test_that("a bare start after the same seed draws new blocks", {
  set.seed(4)
  A <- diag(100) + 0.01
  b <- rnorm(100)
  solution <- in_pieces(40, function(earlier) {
    rcd_solve(A, b, block_size = 10, x0 = earlier$x, max_epochs = 1)
  })
  expect_close(solution$x, solve(A, b), 1e-4)
})

test_that("the result of another system or method is a safe start", {
  set.seed(5)
  other <- hard_system(100, 1)
  system <- hard_system(100, 1)
  solvers <- psd_solvers(10, 12)
  starts <- lapply(solvers[c("cg", "local", "cdpp")], function(solver) {
    quietly(solver(other$A, other$b, tol = 0, max_epochs = 5))
  })
  for (solver in solvers) {
    for (x0 in starts) {
      solution <- solver(system$A, system$b, x0 = x0, tol = 1e-9)
      expect_lt(max(errors_of(solution, system)), 1e-7)
    }
  }
  run <- function(x0) cg_solve(system$A, system$b, x0 = x0)$x
  expect_identical(run(starts$cg), run(starts$cg$x))
})

test_that("the rectangular solvers go on as one long run", {
  set.seed(6)
  A <- random_matrix(120, 40) %*% with_spectrum(10^seq(0, -2, length.out = 40))
  system <- list(x = random_matrix(40, 2))
  b <- A %*% system$x
  solvers <- list(
    lstsq = function(...) scrcd_lstsq(A, b, 2, 4, ...),
    plain_lstsq = function(...) scrcd_lstsq(A, b, 2, 4, "diagonal", ...),
    kaczmarz = function(...) kaczmarz_solve(A, b, 2, 4, ...),
    local = function(...) kaczmarz_solve(A, b, 2, 4, "local", ...),
    sketch = function(...) sketch_project(A, b, block_size = 4, ...)
  )
  for (name in names(solvers)) {
    norm <- if (grepl("lstsq", name)) crossprod(A) else diag(40)
    run <- function(count) {
      in_pieces(count, function(x0) {
        solvers[[name]](x0 = x0, tol = 0, max_epochs = 60 / count)
      })
    }
    long <- run(1)
    expect_identical(long$stages$block_size, 4L)
    expect_as_far(
      errors_of(run(30), system, norm), errors_of(long, system, norm), name
    )
  }
})

test_that("the minimisers go on from a result, to the first tolerance", {
  set.seed(7)
  x <- random_matrix(60, 6)
  y <- rnorm(60)
  fn <- function(w) mean((x %*% w - y)^2) / 2
  terms <- function(w, i) x[i, , drop = FALSE] * c(x %*% w - y)[i]
  gr <- function(w) colMeans(terms(w, 1:60))
  solvers <- list(
    function(par, ...) rsn_minimize(par, fn, gr, block_size = 2, ...),
    # This step diverges until it has been halved several times.
    function(par, ...) jacsketch_minimize(par, fn, terms, 60, step = 20, ...)
  )
  for (solver in solvers) {
    long <- solver(double(6))
    found <- in_pieces(long$epochs, function(earlier) {
      solver(earlier %||% double(6), max_epochs = 2)
    })
    expect_true(found$converged)
    expect_close(found$par, qr.solve(x, y), 1e-4)
  }
})

test_that("a right-hand side outside the range never gives a huge result", {
  set.seed(8)
  A <- with_spectrum(c(runif(40, 0.5, 1), double(40)))
  b <- rnorm(80)
  for (solver in psd_solvers()) {
    solution <- NULL
    for (epochs in c(2, 2, 2, 30)) {
      expect_unconverged(
        solution <- solver(A, b, x0 = solution, max_epochs = epochs)
      )
      expect_lt(max(abs(solution$x)), 1e6)
      expect_equal(solution$residual, true_residual(A, solution$x, b))
    }
  }
})

test_that("going on at the level of rounding does no harm", {
  set.seed(9)
  system <- hard_system(100)
  b <- system$b[, 1]
  start <- quietly(psd_solve(system$A, b, "direct", tol = 0))
  for (solver in psd_solvers()) {
    solution <- quietly(
      solver(system$A, b, x0 = start, tol = 0, max_epochs = 9)
    )
    expect_lte(solution$residual, start$residual)
  }
})

test_that("a fit goes on from an earlier fit", {
  set.seed(10)
  x <- matrix(runif(600), 200)
  y <- sin(6 * x[, 1]) + rnorm(200, sd = 0.1)
  fit <- function(...) krr_fit(x, y, kernel_matern(2), lambda = 1e-3, ...)
  exact <- fitted(fit())
  gap <- function(count) {
    found <- in_pieces(count, function(x0) {
      fit(method = "cg", x0 = x0, max_epochs = 200 / count)
    })
    sqrt(mean((fitted(found) - exact)^2))
  }
  expect_lt(gap(20), 10 * gap(1) + 1e-5)
})

test_that("a fit with a family goes on in the middle of a Newton step", {
  set.seed(11)
  data <- data.frame(a = runif(120), b = runif(120), z = rnorm(120))
  data$count <- rpois(120, exp(sin(6 * data$a) + data$z / 3))
  data$class <- factor(pmin(data$count, 2))
  cases <- list(
    list(count ~ a + b, family = poisson(), method = "cg"),
    list(class ~ a + b, family = krr_multinomial(), rank = 3)
  )
  for (case in cases) {
    fit <- function(...) {
      do.call(krr_fit, c(case, list(data, linear = ~z, lambda = 0.1, ...)))
    }
    long <- fit(max_epochs = 1000)
    epochs <- ceiling(long$solution$epochs / 8)
    control <- solver_control(checkpoint = withr::local_tempfile())
    for (piece in list(
      function(x0) fit(x0 = x0, max_epochs = epochs),
      function(x0) fit(control = control, max_epochs = epochs)
    )) {
      expect_equal(in_pieces(12, piece)$scores, long$scores, tolerance = 1e-4)
    }
    # Coefficients alone are a start too, whatever they are.
    alpha <- as.matrix(long$solution$x)
    expect_lt(fit(x0 = alpha)$solution$epochs, long$solution$epochs / 2)
    expect_equal(fit(x0 = alpha + 0.01, max_epochs = 1000)$scores, long$scores,
      tolerance = 1e-4
    )
  }
})
