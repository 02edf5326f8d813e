# "z" is declared, but no training row holds it.
level_frame <- function(n = 60) {
  d <- data.frame(
    a = stats::rnorm(n),
    f = factor(rep_len(c("p", "q", "r"), n), c("p", "z", "q", "r"))
  )
  transform(d, y = sin(d$a) + as.integer(d$f) + stats::rnorm(n, sd = 0.2))
}

own_columns <- function(labels) outer(labels, c("p", "q", "r", "z", "w"), `==`)

test_that("a new level acts as if it had a column of its own", {
  set.seed(1)
  d <- level_frame()
  new <- data.frame(a = c(0, 1, 1, 1), f = c("z", "q", "w", "z"))
  both <- rbind(d[1:2], new)
  dummies <- own_columns(as.character(both$f))
  x <- cbind(both$a, dummies)
  for (kernel in c(all_kernels(), list(kernel_matern(1) + kernel_linear()))) {
    fit <- krr_fit(y ~ a + f, d, kernel, 0.1, scale = FALSE)
    K <- Reduce(`+`, lapply(kernel$factors %||% list(kernel), plain_kernel, x))
    A <- K[1:60, 1:60] + diag(0.1, 60)
    weights <- solve(A, K[1:60, 61:64])
    covariance <- sigma(fit)^2 / 0.1 * (
      K[61:64, 61:64] - K[61:64, 1:60] %*% weights +
        mean_variance(A) * tcrossprod(1 - colSums(weights))
    )
    found <- predict(fit, new, se.fit = TRUE, allow.new.levels = TRUE)
    expect_close(found$fit, mean(d$y) + (d$y - mean(d$y)) %*% weights, 1e-6)
    expect_close(found$se.fit, sqrt(diag(covariance)), 1e-5)
    expect_equal(predict(fit, new[-3, ]), found$fit[-3])
    expect_fault(predict(fit, new), "\"w\".*allow.new.levels")
  }
  draws <- simulate(fit, 4000, 1, new, allow.new.levels = TRUE)
  expect_close(cov(t(draws)), covariance, 0.1)

  fit <- krr_fit(y ~ a * f, d, kernel_gaussian(2), 0.1, scale = FALSE)
  x <- cbind(x, both$a * dummies)
  expect_close(
    predict(fit, new, allow.new.levels = TRUE),
    dense_krr(x[1:60, ], d$y, fit$kernel, 0.1, x[61:64, ]), 1e-6
  )
})

test_that("every method takes a declared level, also after learning", {
  set.seed(2)
  d <- level_frame(150)
  d$id <- gl(15, 10)
  new <- replace(d[1:2, ], "f", list(c("z", "q")))
  fits <- list(
    krr_learn(y ~ a + f, d, metric = "full", transform = "ranks"),
    krr_fit(y ~ a + f + (a | id), d),
    krr_fit(y ~ a + f, d, kernel_gaussian(on = ~f) + kernel_matern(on = ~a))
  )
  for (fit in fits) {
    found <- predict(fit, new, se.fit = TRUE)
    expect_equal(found$fit[2], unname(predict(fit, new[2, ])))
    expect_gt(found$se.fit[1], 2 * found$se.fit[2])
    parts <- predict(fit, new, "terms")
    expect_close(rowSums(parts) + attr(parts, "constant"), found$fit, 1e-8)
    expect_false(anyNA(c(
      predict(fit, new, interval = "prediction", noise = "local"),
      predict(fit, new, se.fit = TRUE, se_method = "approximate")$se.fit,
      unlist(krr_effects(fit, new, se = TRUE)[c("pointwise", "se")])
    )))
  }
})

test_that("a level of rows without weight gets a fitted value", {
  set.seed(3)
  d <- level_frame()
  d$f <- replace(as.character(d$f), 1, "z")
  fit <- krr_fit(y ~ a + f, d, weights = c(0, rep(1, 59)))
  expected <- predict(krr_fit(y ~ a + f, d[-1, ]), d,
    se.fit = TRUE, allow.new.levels = TRUE
  )
  expect_close(fitted(fit), expected$fit, 1e-6)
  expect_close(predict(fit, se.fit = TRUE)$se.fit, expected$se.fit, 1e-5)
})

test_that("linear terms take no new level, and a custom kernel no new column", {
  set.seed(4)
  d <- level_frame()
  new <- data.frame(a = 0, f = "z")
  fit <- krr_fit(y ~ a, d, linear = ~f)
  expect_fault(predict(fit, new, allow.new.levels = TRUE), "\"z\"")
  plain <- kernel_gaussian(2)
  custom <- kernel_custom(function(x, z) plain_kernel(plain, x, z))
  fit <- krr_fit(y ~ a + f, d, custom, 0.1, scale = FALSE)
  expect_close(
    predict(fit, new), dense_krr(fit$x, d$y, plain, 0.1, matrix(0, 1, 4)), 1e-6
  )
})
