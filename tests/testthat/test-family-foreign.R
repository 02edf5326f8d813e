# As glmmTMB builds its families.
stub_family <- function(name, variance, deviance = function(y, mu, wt) 0 * y) {
  structure(class = "family", c(make.link("log"), list(
    family = name, link = "log", variance = variance, dev.resids = deviance
  )))
}

test_that("another package's family is refused, with the one that serves", {
  open_theta <- function(mu, theta = NULL) mu + mu^2
  cases <- list(
    "\"beta\".*not the deviance.*quasibinomial" =
      stub_family("beta", function(mu) mu * (1 - mu)),
    "\"nbinom2\".*leaves a parameter.*krr_negbin" =
      stub_family("nbinom2", open_theta, krr_negbin(1)$dev.resids),
    "\"tweedie\".*statmod::tweedie" = function() {
      stub_family("tweedie", function(mu, phi, power) phi * mu^power)
    },
    "\"truncated_poisson\".*lists the families" =
      stub_family("truncated_poisson", identity),
    "\"student\".*brmsfamily.*krr_student" = structure(
      list(family = "student", link = "identity"),
      class = c("brmsfamily", "family")
    ),
    "\"GA\".*gamlss.family.*Gamma" = structure(
      list(family = c("GA", "Gamma")),
      class = c("gamlss.family", "family")
    ),
    "\"multinomial\".*vglmff.*krr_multinomial" =
      structure(list(), vfamily = "multinomial", class = "vglmff"),
    "\"nbinom1\".*quasipoisson" = "nbinom1"
  )
  for (pattern in names(cases)) {
    for (verb in list(krr_fit, krr_tune, krr_learn)) {
      expect_fault(verb(dist ~ speed, cars, family = cases[[pattern]]), pattern)
    }
  }
})

test_that("mgcv's families pass only if glm() can fit them", {
  skip_if_not_installed("mgcv")
  expect_fault(check_family(mgcv::betar), "Beta regression.*quasibinomial")
  expect_fault(check_family(mgcv::scat()), "mgcv.*krr_student")
  expect_fault(check_family(mgcv::gaulss()), "gaulss.*`gaussian")
  expect_fault(check_family(mgcv::negbin(c(1, 9))), "parameter.*krr_negbin")
  for (family in list(mgcv::negbin(3), mgcv::Tweedie(1.3))) {
    expect_identical(check_family(family), family)
  }
})

test_that("a complete family of the user's own is fitted", {
  own <- stub_family(
    "nbinom2", function(mu, theta = 3, ...) mu + mu^2 / theta,
    krr_negbin(3)$dev.resids
  )
  class(own) <- c("own", "family")
  fit <- krr_fit(dist ~ speed, cars, lambda = 1, family = own)
  expect_close(fitted(fit), fitted(update(fit, family = krr_negbin(3))), 1e-5)
})
