# The matrix that takes the response to the fitted values.
dense_smoother <- function(K, ridge, X = NULL) {
  P <- solve(K + diag(ridge, nrow(K)))
  if (!is.null(X)) P <- P - P %*% X %*% solve(t(X) %*% P %*% X, t(X) %*% P)
  diag(nrow(K)) - ridge * P
}

test_that("the diagnostics equal their dense formulas", {
  w <- 1 / mtcars$wt
  for (linear in list(NULL, ~qsec)) {
    fit <- krr_fit(mpg ~ hp + offset(am), mtcars, weights = w, linear = linear)
    X <- if (!is.null(linear)) model.matrix(linear, mtcars)
    K <- plain_kernel(fit$kernel, fit$x)
    h <- unname(diag(dense_smoother(K, fit$lambda / w, X)))
    e <- residuals(fit)
    expect_equal(hatvalues(fit), h)
    expect_equal(df.residual(fit), 32 - sum(h))
    expect_equal(deviance(fit), sum(w * e^2))
    expect_equal(rstandard(fit), sqrt(w) * e / (sigma(fit) * sqrt(1 - h)))
    expect_equal(rstandard(fit, type = "predictive"), sqrt(w) * e / (1 - h))
  }
  # Linear terms have no mean that is taken as known.
  expect_equal(
    rstandard(fit, type = "predictive"), sqrt(w) * residuals(fit, "loo")
  )
})

test_that("with a negligible kernel they are those of lm() and glm()", {
  compare <- function(fit, model) {
    # What R gives for glm() depends on its version.
    standardised <- function(model) {
      rstandard(model, type = if (inherits(model, "glm")) "deviance")
    }
    studentised <- function(model) {
      if (!inherits(model, "glm")) {
        return(rstudent(model))
      }
      r <- residuals(model, "deviance")
      pearson <- rstandard(model, type = "pearson")
      sign(r) * sqrt(r^2 + hatvalues(model) * pearson^2)
    }
    generics <- list(
      hatvalues, standardised, studentised, cooks.distance, deviance,
      df.residual
    )
    for (generic in generics) {
      expect_equal(generic(fit), unname(generic(model)), tolerance = 1e-4)
    }
  }
  frame <- transform(mtcars, w = replace(wt, 4, 0), qsec = replace(qsec, 2, NA))
  compare(
    krr_fit(mpg ~ hp, frame, lambda = 1e10, weights = w, linear = ~qsec),
    lm(mpg ~ qsec, frame, weights = w)
  )
  compare(
    krr_fit(mpg ~ hp, frame,
      lambda = 1e10, linear = ~qsec, na.action = na.exclude
    ),
    lm(mpg ~ qsec, frame, na.action = na.exclude)
  )
  for (family in list(poisson(), binomial())) {
    y <- if (family$family == "poisson") frame$carb else cbind(frame$carb, 3)
    fit <- krr_fit(y ~ hp + offset(log(wt)), frame,
      lambda = 1e10, linear = ~qsec, family = family
    )
    model <- glm(y ~ qsec + offset(log(wt)), family, frame, epsilon = 1e-14)
    compare(fit, model)
    expect_equal(weights(fit), unname(weights(model)))
    expect_equal(
      weights(fit, "working"), unname(weights(model, "working")),
      tolerance = 1e-4
    )
  }
})

test_that("copies, lone rows and several responses have their own values", {
  twice <- krr_fit(dist ~ speed, rbind(cars, cars), lambda = 0.1)
  K <- plain_kernel(twice$kernel, twice$x)
  expect_equal(hatvalues(twice), diag(dense_smoother(K, 0.1)))
  lone <- krr_fit(dist ~ speed, cbind(cars, first = 1:50 == 1), linear = ~first)
  expect_identical(c(hatvalues(lone)[1], rstandard(lone)[1]), c(1, NaN))
  both <- krr_fit(cbind(mpg, hp) ~ wt, mtcars, lambda = 0.1)
  one <- krr_fit(hp ~ wt, mtcars, lambda = 0.1)
  expect_equal(rstudent(both)[, "hp"], rstudent(one))
  expect_equal(deviance(both)[["hp"]], deviance(one))
})

test_that("working residuals and weights are those of glm()", {
  set.seed(5)
  d <- model_frame(60)
  d$t[2] <- NA
  d$e[3] <- 0
  d$w <- ceiling(d$e)
  for (family in list(gaussian(), poisson(), binomial("probit"))) {
    other <- glm(event ~ t, family, d, w,
      na.action = na.exclude, epsilon = 1e-14
    )
    fit <- krr_fit(event ~ t, d,
      lambda = 1e11, weights = w, linear = ~t, family = family,
      na.action = na.exclude
    )
    for (part in list(residuals, weights, function(model, type) {
      weighted.residuals(model)
    })) {
      expect_equal(
        part(fit, type = "working"), unname(part(other, type = "working")),
        tolerance = 1e-5
      )
    }
  }
})
