wild_curve <- function(n = 300) {
  d <- data.frame(x = runif(n, -2, 2))
  d$clean <- sin(2 * d$x) + rnorm(n, sd = 0.3)
  replace(d, "y", list(d$clean + c(1e9, rep(1000, 9), -(3:7), double(n - 15))))
}

curve_error <- function(fit) {
  new <- data.frame(x = seq(-1.9, 1.9, by = 0.05))
  sqrt(mean((predict(fit, new) - sin(2 * new$x))^2))
}

test_that("all three verbs ignore wild responses, and name them", {
  set.seed(1)
  d <- wild_curve()
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    fit <- expect_silent(verb(y ~ x, d, family = krr_student()))
    # The noise of one row is three times this.
    expect_lt(curve_error(fit), 0.1)
    expect_setequal(order(weights(fit, "working"))[1:15], 1:15)
    expect_setequal(summary(fit)$discounted[1:15], as.character(1:15))
  }
  expect_output(print(summary(fit)), "Student, df.*tenth: [0-9]+ rows \\(1, ")
})

test_that("without the kernel, it maximises the likelihood", {
  set.seed(2)
  d <- family_frame(all_responses$student, 400)
  d$w <- rep(c(1, 4), 200)
  d$y <- d$t + rt(400, 3) / sqrt(d$w)
  fit <- krr_fit(y ~ a, d,
    lambda = 1e10, weights = w, linear = ~t, family = krr_student()
  )
  loss <- function(at) {
    scales <- at[3] / sqrt(d$w)
    z <- (d$y - at[1] - at[2] * d$t) / scales
    -sum(dt(z, at[4], log = TRUE) - log(scales))
  }
  best <- optim(c(0, 1, 1, 3), loss, hessian = TRUE)
  noise <- krr_components(fit)[3:4, ]
  own <- unname(c(coef(fit, "linear"), noise$estimate))
  errors <- sqrt(diag(solve(best$hessian)))
  expect_lt(max(abs(own - best$par) / errors), 0.2)
  ratios <- c(sqrt(diag(vcov(fit))), noise$std.error) / errors
  expect_close(ratios, rep(1, 4), 0.1)
  expect_equal(c(logLik(fit)), -loss(own))
  expect_equal(attr(logLik(fit), "df"), 4)
})

test_that("with many degrees of freedom, it is least squares", {
  set.seed(3)
  d <- wild_curve(100)
  plain <- krr_fit(clean ~ x, d, lambda = 0.1, linear = ~1)
  fit <- update(plain, family = krr_student(1e7))
  expect_close(fitted(fit), fitted(plain), 1e-5)
  expect_close(sigma(fit), sigma(plain), 0.05)
  expect_identical(family(fit)$df, 1e7)
  expect_gt(family(update(plain, family = krr_student))$df, 8)
})

test_that("a shift or copies of the rows change nothing", {
  set.seed(4)
  d <- wild_curve(100)
  fit <- krr_fit(y ~ x, d, kernel_gaussian(1), 0.1,
    scale = FALSE, family = krr_student
  )
  expect_close(fitted(update(fit, y + 1000 ~ .)) - 1000, fitted(fit), 1e-4)
  copied <- update(fit, data = d[rep(1:100, 4), ], lambda = 0.4)
  expect_close(fitted(copied)[1:100], fitted(fit), 0.02)
  expect_close(sigma(copied), sigma(fit), 0.05)
})

test_that("exact data and ties do not pass in silence for outliers", {
  x <- seq(-2, 2, length.out = 100)
  for (y in list(sin(2 * x), 3 * x)) {
    fit <- expect_silent(krr_fit(x, y, family = krr_student))
    expect_close(fitted(fit), y, 0.01)
  }
  expect_warning(krr_fit(x, pmax(x - 1, 0), lambda = 1, family = krr_student),
    class = "scrcd_warning_ties"
  )
  expect_fault(krr_student(-1), "`df`")
  expect_fault(krr_student(Inf), "`df`")
})
