# Two factors of many levels, of which only `f` matters.
coded_frame <- function(n, levels = 120) {
  d <- data.frame(
    a = stats::rnorm(n), f = factor(sample(rep_len(seq_len(levels), n))),
    noise = factor(sample(rep_len(seq_len(levels + 10), n)))
  )
  d$truth <- sin(2 * d$a) + stats::rnorm(levels)[d$f]
  transform(d, y = d$truth + stats::rnorm(n, sd = 0.2))
}

as_dummies <- function(d) {
  cbind(d$a, diag(nlevels(d$f))[d$f, ], diag(nlevels(d$noise))[d$noise, ])
}

test_that("codes give the kernel of the 0/1 columns, in all the loops", {
  set.seed(1)
  d <- coded_frame(230)
  x <- cbind(a = d$a, f = d$f, noise = d$noise)
  v <- random_matrix(230, 2)
  for (kernel in Filter(has_bandwidth, all_kernels())) {
    kernel$bandwidth <- rep(c(0.8, 1.5, 3), c(1, 120, 130))
    expected <- plain_kernel(kernel, as_dummies(d))
    kernel$bandwidth <- c(0.8, 1.5, 3)
    kernel$matched <- c(f = 2, noise = 3)
    for (set in cpp_instruction_sets()) {
      withr::local_options(scrcd.simd = set)
      expect_close(kernel_matrix(x, kernel = kernel), expected, 1e-12)
      expect_close(kernel_matrix(x[1:9, ], x, kernel), expected[1:9, ], 1e-12)
      K <- kernel_operator(x, kernel)
      expect_close(operator_apply(K, v), expected %*% v, 1e-12)
      rough <- cpp_apply_within(K, v, 1e-3, runtime())
      expect_close(rough, expected %*% v, 1e-5)
    }
  }
})

test_that("a fit keeps the codes, and equals that to the 0/1 columns", {
  set.seed(2)
  d <- coded_frame(300)
  fit <- function(...) krr_fit(y ~ a + f + noise, d, ..., scale = FALSE)
  coded <- fit()
  expect_identical(colnames(coded$x), c("a", "f", "noise"))
  expect_equal(unname(model.matrix(coded)), as_dummies(d))
  expect_identical(variable.names(coded), colnames(model.matrix(coded)))
  expect_identical(variable.names(coded)[2:3], c("f1", "f2"))
  peer <- krr_fit(as_dummies(d), d$y, scale = FALSE)
  expect_equal(coded$kernel$bandwidth, peer$kernel$bandwidth)
  expect_close(predict(coded, d), fitted(peer), 1e-6)

  new <- replace(d[1:4, ], "f", list(c("1", "2", "new", "newer")))
  # A bandwidth for each column keeps the columns.
  kernels <- lapply(list(c(1, 1), c(251, 120)), function(counts) {
    main <- kernel_matern(rep(2, counts[1]))
    list(main, main + 0.5 * kernel_gaussian(rep(1, counts[2]), on = ~f))
  })
  for (k in 1:2) {
    coded <- fit(kernels[[1]][[k]])
    spread <- fit(kernels[[2]][[k]])
    expect_identical(c(ncol(coded$x), ncol(spread$x)), c(3L, 251L))
    expect_close(
      kernel_matrix(coded$x, kernel = coded$kernel),
      kernel_matrix(spread$x, kernel = spread$kernel), 1e-12
    )
    for (use in list(
      function(fit) predict(fit, new, se.fit = TRUE, allow.new.levels = TRUE),
      function(fit) krr_effects(fit, d[1:5, ])$average, hatvalues, logLik
    )) {
      expect_equal(use(coded), use(spread), tolerance = 1e-5)
    }
    expect_fault(predict(coded, new), "\"new\"")
  }
})

test_that("kernels that cannot compare codes get the columns", {
  set.seed(3)
  d <- coded_frame(200)
  widths <- vapply(list(
    krr_fit(y ~ a + f, d, kernel_linear()), krr_fit(y ~ a * f, d),
    krr_fit(y ~ a + f, d, kernel_gaussian(1:121)),
    krr_fit(y ~ a + f, d, kernel_gaussian() + kernel_linear(~a))
  ), function(fit) ncol(fit$x), 0)
  expect_equal(widths, c(121, 241, 121, 2))
})

test_that("the learner finds the factor that matters", {
  skip_on_cran()
  set.seed(4)
  d <- coded_frame(900)
  d$f[1:20] <- NA
  learn <- function(formula) {
    set.seed(1)
    krr_learn(formula, d[1:700, ], na.action = na.pass)
  }
  error <- function(fit) sd(predict(fit, d[-(1:700), ]) - d$truth[-(1:700)])
  coded <- learn(y ~ a + f + noise)
  expect_gt(coded$relevance[["f"]], 10 * coded$relevance[["noise"]])
  expect_lt(error(coded), 1.1 * error(learn(y ~ a + f)))
  refit <- function(fit) {
    krr_fit(y ~ a + f + noise, d[1:700, ], fit$kernel, fit$lambda,
      na.action = na.pass
    )
  }
  expect_close(fitted(refit(coded)), fitted(heaviest(coded)), 1e-3)
})

test_that("many rows are solved, tuned, drawn and resumed with codes", {
  skip_on_cran()
  set.seed(5)
  d <- coded_frame(4200, 700)
  path <- withr::local_tempfile()
  fit <- function(...) {
    krr_fit(y ~ a + f, d, kernel_matern(2), 0.05, method = "pcg", ...)
  }
  control <- solver_control(checkpoint = path)
  expect_unconverged(fit(control = control, max_epochs = 2))
  found <- fit(control = control)
  squares <- outer(found$x[1:50, 1], found$x[, 1], `-`)^2 +
    2 * outer(d$f[1:50], d$f, `!=`)
  K <- plain_kernel(found$kernel, cbind(c(sqrt(squares))), cbind(0))
  expect_close(
    matrix(K, 50) %*% coef(found) + 0.05 * coef(found)[1:50],
    d$y[1:50] - mean(d$y), 1e-4
  )
  x <- rbind(found$x[1:3, ], found$x[1, ] + c(0.5, 0))
  draws <- fourier_draws(found$kernel, x, 3000, 1e-6, solver_control())
  expected <- kernel_matrix(x, kernel = found$kernel)
  expect_close(tcrossprod(draws) / 3000, expected, 0.1)
  tuned <- krr_tune(y ~ a + f, d[as.integer(d$f) <= 110, ], folds = 3)
  expect_identical(names(tuned$kernel$matched), "f")
})

test_that("a checkpoint of 0/1 columns is resumed with them", {
  set.seed(6)
  d <- coded_frame(300)
  control <- solver_control(checkpoint = withr::local_tempfile())
  fit <- function(x, ...) {
    krr_fit(x, d$y, kernel_gaussian(2), 0.1,
      method = "cg", scale = FALSE, control = control, ...
    )
  }
  expect_unconverged(fit(as_dummies(d), max_epochs = 2))
  expect_true(fit(d[1:3])$solution$converged)
})
