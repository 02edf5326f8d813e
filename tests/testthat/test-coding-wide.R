wide_frame <- function(n, p) {
  frame <- as.data.frame(matrix(stats::rnorm(n * p), n))
  frame$y <- frame$V1 + stats::rnorm(n)
  frame
}

saved_bytes <- function(object) length(serialize(object, NULL))

test_that("a wide formula has the terms that stats::terms() finds", {
  data <- data.frame(y = 1, a = 1, b = 1, g = 1, `x 1` = 1, check.names = FALSE)
  formulas <- c(
    y ~ ., log(y) ~ . - a, y ~ b + . + log(a) - 1, y ~ . * g, y ~ .^2 - a:b,
    y ~ (. - g):g + 0, y ~ -1 + a / b + g %in% a, y ~ a - a + a + b - (b + g),
    cbind(y, a) ~ . + offset(log(b)), y ~ (a + b + g)^3, y ~ 0 + I(a + b) + 1
  )
  for (formula in formulas) {
    expected <- terms(formula, data = data)
    for (most in c(0, 500)) {
      found <- formula_terms(formula, data, most)
      for (name in c("variables", "term.labels", "intercept", "offset")) {
        expect_equal(attr(found, name), attr(expected, name))
      }
      expect_identical(term_members(found), term_members(expected))
    }
  }
})

test_that("thousands of columns fit by formula, in a size linear in p", {
  set.seed(1)
  frame <- wide_frame(12, 3000)
  x <- as.matrix(frame[1:3000])
  kernel <- kernel_gaussian(50)
  expected <- dense_krr(scale(x), frame$y, kernel, 0.1)
  for (formula in c(y ~ ., reformulate(colnames(x), "y"))) {
    fit <- krr_fit(formula, frame, kernel, 0.1)
    expect_close(predict(fit, frame[2:3, ]), expected[2:3], 1e-10)
    expect_lt(saved_bytes(fit), 10 * saved_bytes(frame))
  }
  expect_lt(length(capture.output(print(fit))), 10)
  expect_fault(predict(fit, frame[1:5]), "`V6`.*and 2,985 more", "column")
  expect_fault(krr_fit(y ~ .^2, frame), "interactions", "argument")
})

test_that("a wide fit can be updated", {
  set.seed(2)
  frame <- wide_frame(12, 600)
  fit <- update(krr_fit(y ~ ., frame), . ~ . - V2 + V1:V3)
  x <- cbind(frame[c(1, 3:600)], product = frame$V1 * frame$V3)
  expect_equal(fitted(fit), fitted(krr_fit(x, frame$y)))
})

test_that("a fit keeps only the variables that its formula needs", {
  make <- function(fitter) {
    ballast <- wt <- double(1e6)
    power <- 2
    root <- function(x) x^(1 / power)
    bend <- function(x, depth = 1) if (depth == 0) root(x) else bend(x, 0)
    fitter(mpg ~ bend(hp) + I(wt^power), mtcars, lambda = 0.1)
  }
  plain <- krr_fit(mpg ~ sqrt(hp) + I(wt^2), mtcars, lambda = 0.1)
  for (fitter in list(krr_fit, krr_tune)) {
    fit <- make(fitter)
    expect_lt(saved_bytes(fit), 5e5)
  }
  custom <- function(formula, data, ...) {
    ballast <- double(1e6)
    kernel <- kernel_custom(function(x, z) x %*% t(z))
    do.call(krr_fit, list(formula, data, kernel, ...))
  }
  expect_lt(saved_bytes(make(custom)), 5e5)
  fit <- unserialize(serialize(make(krr_fit), NULL))
  expect_equal(predict(fit, mtcars), fitted(plain))
})

test_that("the effects on wide data are differences of predictions", {
  skip_on_cran()
  set.seed(3)
  frame <- wide_frame(15, 300)
  frame$V2 <- rep(0:1, length.out = 15)
  frame$V3 <- rep(c("a", "b", "c"), 5)
  new <- frame[1:4, ]
  new$V7[4] <- NA
  learned <- kernel_matern(runif(303, 10, 20), 1.5)
  learned$mixing <- list(columns = c(6L, 1L), matrix = matrix(c(1, 2, 0, 1), 2))
  learned$warp <- list(
    columns = 2:1, knots = list(c(-2, 0, 2), c(-1, 1)),
    slopes = list(c(1, 3, 1), c(2, 1))
  )
  kernels <- list(
    kernel_gaussian(), kernel_laplace(norm = "l1"), kernel_polynomial(2, 0.01),
    learned
  )
  for (kernel in kernels) {
    fit <- krr_fit(y ~ . + V1:V4, frame, kernel, 0.1)
    at <- function(...) predict(fit, transform(new, ...))
    expected <- cbind(
      V1 = (at(V1 = V1 + 1e-5) - at(V1 = V1 - 1e-5)) / 2e-5,
      V2 = at(V2 = 1) - at(V2 = 0), V3c = at(V3 = "c") - at(V3 = "a"),
      V4 = (at(V4 = V4 + 1e-5) - at(V4 = V4 - 1e-5)) / 2e-5
    )
    found <- krr_effects(fit, new)$pointwise[, colnames(expected)]
    expect_equal(found, expected, tolerance = 1e-5)
  }
})

test_that("so are their standard errors those of the narrow data", {
  skip_on_cran()
  set.seed(4)
  narrow <- data.frame(a = rnorm(20), t = 0:1, u = rnorm(20), y = rpois(20, 3))
  wide <- cbind(narrow, matrix(1, 20, 300))
  for (family in list(gaussian(), poisson())) {
    effects <- function(data) {
      fit <- krr_fit(y ~ ., data, lambda = 0.5, linear = ~u, family = family)
      lapply(krr_effects(fit, se = TRUE)[c("average", "se")], `[`, 1:3)
    }
    expect_equal(effects(wide), effects(narrow), tolerance = 1e-6)
  }
})

test_that("sparse features are refused before they are made dense", {
  skip_if_not_installed("Matrix")
  x <- Matrix::sparseMatrix(1:3, 1:3, x = 1, dims = c(1e5, 1e6))
  control <- solver_control(max_memory = 5e7)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    expect_fault(verb(x, 1:1e5, control = control), "dense.*50 MB", "memory")
  }
  fit <- krr_fit(x[1:3, 1:3], 1:3)
  expect_equal(fitted(fit), fitted(krr_fit(diag(3), 1:3)))
  expect_fault(predict(fit, x, control = control), "`newdata`", "memory")
  expect_fault(kernel_operator(x), "`x` dense", "memory")
})
