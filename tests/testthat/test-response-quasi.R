test_that("without the kernel, any family gives glm()'s fit", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("statmod")
  set.seed(1)
  d <- model_frame(80)
  d$size <- rgamma(80, 8, 8 * (3 + tanh(d$t)))
  d$share <- rbeta(80, 2 * exp(d$t / 2), 2)
  d$wins <- rbinom(80, 9, d$share)
  d$w <- rep(1:2, 40)
  unknown <- replace(Gamma("log"), "family", "of my own")
  cases <- list(
    list(count ~ t + offset(log(e)), "quasipoisson"), list(size ~ t, Gamma),
    list(cbind(wins, 9 - wins) ~ t, quasibinomial), list(size ~ t, unknown),
    list(share ~ t, quasi("logit", "mu(1-mu)")), list(g ~ t, quasibinomial),
    list(size ~ t, quasi(power(1 / 3), "mu^2")), list(y ~ t, quasi),
    list(size ~ t, "inverse.gaussian"), list(size ~ t, gaussian("log")),
    list(size ~ t, gaussian("inverse")), list(size ~ t, Gamma("identity")),
    list(count ~ t, MASS::negative.binomial(2)),
    list(e * count ~ t, statmod::tweedie(1.4, 0))
  )
  for (case in cases) {
    fit <- expect_silent(krr_fit(case[[1]], d,
      lambda = 1e10, weights = w, linear = ~t, family = case[[2]]
    ))
    other <- glm(case[[1]], case[[2]], d, w,
      start = 1.01 * coef(fit, "linear"), epsilon = 1e-14, maxit = 100
    )
    expect_equal(coef(summary(fit))[, 1:2], coef(summary(other))[, 1:2],
      tolerance = 1e-5
    )
    expect_close(sigma(fit)^2, summary(other)$dispersion, 1e-5)
    expect_close(deviance(fit), deviance(other), 1e-6)
    expect_close(rstandard(fit), rstandard(other, type = "deviance"), 1e-4)
    expect_close(cooks.distance(fit), cooks.distance(other), 1e-4)
    expect_equal(c(logLik(fit)), c(logLik(other)), tolerance = 1e-6)
  }
})

test_that("a family that says it estimates its dispersion gets that back", {
  own <- replace(Gamma("log"), c("family", "dispersion"), list("own", NA_real_))
  fit <- krr_fit(Volume ~ Girth, trees, lambda = 1e10, family = own)
  other <- glm(Volume ~ 1, Gamma("log"), trees)
  expect_equal(c(logLik(fit)), c(logLik(other)), tolerance = 1e-6)
})

test_that("with the kernel, it equals mgcv's fit with the same penalty", {
  skip_if_not_installed("mgcv")
  set.seed(2)
  d <- family_frame(all_responses$gamma, 80)
  fit <- krr_fit(y ~ a, d, kernel_gaussian(1), 0.5, family = Gamma("log"))
  parts <- eigen(plain_kernel(fit$kernel, fit$x), TRUE)
  d$B <- parts$vectors[, 1:18] %*% diag(sqrt(abs(parts$values[1:18])))
  other <- mgcv::gam(y ~ B, Gamma("log"), d,
    paraPen = list(B = list(diag(18), sp = 0.5))
  )
  own <- predict(fit, type = "link", se.fit = TRUE)
  theirs <- predict(other, se.fit = TRUE)
  expect_close(own$fit, theirs$fit, 1e-5)
  expect_close(own$se.fit / sigma(fit), theirs$se.fit / sqrt(other$sig2), 1e-5)
  expect_close(sigma(fit)^2, other$sig2, 0.1)
})

test_that("a constant variance is least squares, with its likelihood", {
  set.seed(3)
  d <- model_frame(60)
  plain <- krr_fit(y ~ a, d, lambda = 0.2, weights = e, linear = ~t)
  link <- replace(make.link("identity"), "name", "same")
  for (family in list(quasi(), gaussian(link))) {
    fit <- update(plain, family = family)
    band <- function(fit) {
      predict(fit, d[1:4, ], interval = "prediction", weights = 1:4)
    }
    expect_equal(band(fit), band(plain), tolerance = 1e-6)
    expect_equal(vcov(fit), vcov(plain))
  }
  expect_equal(logLik(fit), logLik(plain))
  expect_identical(AIC(update(plain, family = quasi)), NA_real_)
})

test_that("the unit of the response does not matter", {
  set.seed(4)
  d <- family_frame(all_responses$gamma, 100)
  families <- list(
    Gamma(), gaussian("log"), inverse.gaussian("log"), krr_student()
  )
  for (family in families) {
    results <- lapply(c(1, 1e-7, 1e7), function(unit) {
      fit <- expect_silent(krr_fit(unit * y ~ a, d, family = family))
      band <- predict(fit, d[1:3, ], interval = "prediction")
      c(band, krr_effects(fit)$average) / unit
    })
    expect_equal(results[[2]], results[[1]], tolerance = 1e-4)
    expect_equal(results[[3]], results[[1]], tolerance = 1e-4)
  }
})

test_that("bar terms get their variances beside the dispersion", {
  skip_if_not_installed("mgcv")
  set.seed(5)
  d <- data.frame(t = rnorm(240), g = gl(20, 12))
  d$y <- rgamma(240, 5, 5 / exp(d$t / 2 + rnorm(20, sd = 0.6)[d$g]))
  fit <- krr_fit(y ~ (1 | g), d, linear = ~t, family = Gamma("log"))
  other <- mgcv::gam(y ~ t + s(g, bs = "re"), Gamma("log"), d, method = "REML")
  parts <- krr_components(fit)
  expect_identical(parts$parameter, c("variance", "dispersion"))
  expect_equal(parts$estimate / other$sig2, unname(c(1 / other$sp, 1)),
    tolerance = 0.05
  )
  expect_close(parts$std.error[2], parts$estimate[2] * sqrt(2 / 219), 0.05)
  expect_close(vcov(fit), vcov(other)[1:2, 1:2], 0.05)
})

test_that("a family's own dispersion is kept", {
  set.seed(6)
  d <- family_frame(all_responses$gamma, 30)
  family <- replace(Gamma("log"), "dispersion", 4)
  expect_equal(sigma(krr_fit(y ~ a, d, family = family)), 2)
})

test_that("a family or a response that cannot work is a clear error", {
  set.seed(7)
  d <- model_frame(30)
  fit <- function(model, family, ...) krr_fit(model, d, family = family, ...)
  expect_fault(fit(y ~ a, Gamma), "`y` does not suit.*non-positive")
  expect_fault(fit(y ~ a, quasi("log", "mu")), "`y`.*has the value -")
  expect_fault(fit(-e ~ a, gaussian("log")), "link can take none")
  expect_fault(fit(g ~ a, Gamma), "one column of numbers")
  expect_fault(fit(cbind(e, y) ~ a, krr_student), "one column of numbers")
  expect_fault(fit(e ~ a - 1, Gamma), "no valid start")
  expect_fault(fit(e ~ a, Gamma, linear = ~ factor(e)), "as many columns")
  expect_fault(fit(e ~ a, "Gama"), "name of a family function")
  expect_fault(fit(e ~ a, function(theta) theta), "fails without arguments")
  expect_fault(fit(e ~ a, replace(Gamma(), "variance", 1)), "no `variance`")
  expect_warning(fit(count * (t > 0) ~ a, quasipoisson, linear = ~ I(t > 0)),
    class = "scrcd_warning_separated"
  )
  for (family in list(quasipoisson, quasibinomial, krr_negbin)) {
    expect_warning(fit(0 * e ~ a, family), class = "scrcd_warning_separated")
  }
  exact <- predict(fit(0 * e ~ a, quasi), d[1, ], interval = "prediction")
  expect_identical(c(exact), c(0, 0, 0))
  skip_if_not_installed("mgcv")
  expect_fault(fit(count ~ a, mgcv::nb()), "only in the package mgcv")
})
