skip_without_marginaleffects()

# marginaleffects warns of every argument that its own list lacks.
unlisted <- function(code) {
  withCallingHandlers(code, warning = function(warning) {
    if (grepl("not known to be supported", conditionMessage(warning))) {
      invokeRestart("muffleWarning")
    }
  })
}

test_that("re.form = NA gives the population of lme4", {
  skip_if_not_installed("lme4")
  d <- lme4::sleepstudy
  fit <- krr_fit(Reaction ~ (Days | Subject), d, linear = ~Days)
  peer <- lme4::lmer(Reaction ~ Days + (Days | Subject), d)
  X <- cbind(1, c(0, 9))
  V <- as.matrix(vcov(peer))
  new <- data.frame(Days = X[, 2])
  rows <- unlisted(marginaleffects::predictions(fit, new, re.form = NA))
  expect_close(rows$estimate, c(X %*% lme4::fixef(peer)), 1e-5)
  expect_close(rows$std.error, sqrt(rowSums(X %*% V * X)), 1e-3)
  slope <- unlisted(marginaleffects::avg_slopes(fit, re.form = ~0))
  expect_close(slope$std.error, sqrt(V[2, 2]), 1e-3)
})

test_that("a population with a kernel has the dense posterior", {
  set.seed(1)
  d <- data.frame(a = rnorm(60), g = gl(6, 10))
  d$y <- sin(2 * d$a) + rnorm(6)[d$g] + rnorm(60, sd = 0.3)
  kernel <- kernel_gaussian(1, on = ~a) + 2 * kernel_group(~g)
  fit <- krr_fit(y ~ a + g, d, kernel, 0.1, scale = FALSE, intercept = FALSE)
  A <- plain_kernel(kernel_gaussian(1), cbind(d$a)) + diag(0.1, 60) +
    2 * outer(d$g, d$g, `==`)
  # The second takes draws.
  for (count in c(5, 1001)) {
    new <- data.frame(a = seq(-2, 2, length.out = count), g = "new")
    k <- plain_kernel(kernel_gaussian(1), cbind(d$a), cbind(new$a))
    rows <- suppressMessages(
      unlisted(marginaleffects::predictions(fit, new, re.form = NA))
    )
    expect_close(rows$estimate, c(crossprod(k, solve(A, d$y))), 1e-5)
    expect_close(
      rows$std.error, fit$signal_sd * sqrt(1 - colSums(k * solve(A, k))),
      if (count == 5) 1e-4 else 0.1
    )
  }
})

test_that("a grid has the groups and the offset", {
  fit <- krr_fit(carb ~ (1 | cyl) + offset(log(qsec)), mtcars,
    linear = ~wt, family = poisson()
  )
  grid <- marginaleffects::datagrid(model = fit, wt = 3)
  typical <- data.frame(wt = 3, cyl = 8, qsec = mean(mtcars$qsec))
  expected <- predict(fit, typical)
  expect_equal(marginaleffects::predictions(fit, grid)$estimate, expected)
})

test_that("no argument is dropped", {
  fit <- krr_fit(mpg ~ wt + (1 | cyl), mtcars)
  expect_fault(marginaleffects::avg_slopes(fit, re.from = NA), "`re.from`")
  expect_fault(marginaleffects::predictions(fit, offset = 1), "`offset`")
  expect_fault(marginaleffects::get_predict(fit, mtcars, level = 0), "`level`")
  expect_fault(marginaleffects::slopes(fit, re.form = ~ (1 | am)), "`re.form`")
})

test_that("re.form may keep some of the groups", {
  fit <- krr_fit(mpg ~ wt + (1 | cyl) + (1 | carb), mtcars)
  kept <- ~ (1 | cyl)
  rows <- unlisted(marginaleffects::predictions(fit, mtcars, re.form = kept))
  expected <- predict(fit, mtcars, se.fit = TRUE, re.form = kept)
  expect_close(rows$estimate, expected$fit, 1e-8)
  expect_close(rows$std.error, expected$se.fit, 1e-3)
})

test_that("limits come from the link by default, as for glm()", {
  fit <- krr_fit(am ~ hp, mtcars,
    lambda = 1e9, linear = ~wt, family = binomial()
  )
  peer <- glm(am ~ wt, binomial, mtcars)
  limits <- function(model, use, ...) {
    rows <- use(model, ...)
    c(rows$estimate, rows$conf.low, rows$conf.high)
  }
  check <- function(...) expect_close(limits(fit, ...), limits(peer, ...), 1e-3)
  check(marginaleffects::predictions)
  check(marginaleffects::predictions, type = "response")
  check(marginaleffects::avg_predictions)
  check(marginaleffects::plot_predictions, "wt", draw = FALSE)
  classes <- krr_fit(Species ~ Sepal.Width, iris, lambda = 1)
  expect_fault(
    marginaleffects::predictions(classes, type = "invlink(link)"), "Classes"
  )
})

test_that("errors do not depend on the response's origin or units", {
  errors <- function(shift, unit) {
    fit <- krr_fit(I(shift + unit * mpg) ~ wt + hp, mtcars, lambda = 0.1)
    marginaleffects::slopes(fit, mtcars[1:3, ])$std.error / unit
  }
  expect_close(errors(1e9, 1), errors(0, 1), 1e-4)
  expect_close(errors(1e-4, 1e-12), errors(0, 1), 1e-4)
})

test_that("a censored fit has slopes, and is refitted from its own data", {
  skip_if_not_installed("survival")
  fit <- krr_fit(survival::Surv(log(time), status) ~ age + sex, survival::lung,
    lambda = 1
  )
  slopes <- marginaleffects::avg_slopes(fit, variables = "age")
  own <- krr_effects(fit, se = TRUE)
  expect_close(slopes$std.error, own$se[["age"]], 0.01)
  data <- insight::get_data(fit)
  expect_equal(fitted(update(fit, data = data)), fitted(fit))
})
