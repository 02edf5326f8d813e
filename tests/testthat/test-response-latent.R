skip_if_not_installed("survival")

test_that("the chance of an interval keeps its digits in either tail", {
  lower <- c(-Inf, -41, 40, 40, -1, -Inf)
  upper <- c(-40, -40, 41, Inf, 2, 50)
  found <- interval_chances(standard_normal, lower, upper)
  expect_equal(found$log, c(
    rep(pnorm(-40, log.p = TRUE), 4), log(pnorm(2) - pnorm(-1)), 0
  ))
  for (law in list(standard_normal, standard_logistic)) {
    logs <- function(h) interval_chances(law, lower - h, upper - h)$log
    found <- interval_chances(law, lower, upper)
    slopes <- (logs(1e-3) - logs(-1e-3)) / 2e-3
    expect_close(found$lower - found$upper, slopes, 1e-6)
    expect_close(
      found$curvature, (2 * logs(0) - logs(1e-3) - logs(-1e-3)) / 1e-6, 1e-4
    )
  }
})

for (response in c("censored", "class")) {
  formula <- reformulate(c("a", "t"), response)
  family <- if (response == "class") krr_ordinal()

  test_that(paste("a", response, "response equals dense algebra"), {
    set.seed(1)
    d <- latent_frame(60)
    w <- runif(60, 0.5, 2)
    kernel <- kernel_matern(1.5)
    fit <- krr_fit(d[c("a", "t")], d[[response]], kernel, 0.7, w,
      scale = FALSE, intercept = FALSE, family = family
    )
    K <- plain_kernel(kernel, cbind(d$a, d$t)) * sigma(fit)^2 / 0.7
    logs <- latent_log_likelihoods(d[[response]], family(fit), w)
    dense <- dense_laplace(logs, K, matrix(0, 60, 0))
    inverse <- solve(K + diag(1 / dense$weights))
    found <- predict(fit, d, "link", se.fit = TRUE)
    expect_close(found$fit, dense$eta, 1e-6)
    expect_close(found$se.fit^2, diag(K - K %*% inverse %*% K), 1e-4)
    expect_close(hatvalues(fit), diag(K %*% inverse), 1e-4)
    laplace <- sum(logs(dense$eta)) - (sum(dense$eta * solve(K, dense$eta)) +
      determinant(diag(60) + dense$weights * K)$modulus) / 2
    expect_close(c(logLik(fit)), c(laplace), 1e-5)
  })

  test_that(paste("rows are added to a", response, "fit, which is saved"), {
    set.seed(2)
    d <- latent_frame(80)
    fit_to <- function(rows) {
      krr_fit(formula, d[rows, ], kernel_gaussian(1), 0.5,
        scale = FALSE, family = family
      )
    }
    added <- krr_add(unserialize(serialize(fit_to(1:70), NULL)), d[71:80, ])
    whole <- fit_to(1:80)
    expect_close(predict(added, d, "link"), predict(whole, d, "link"), 2e-3)
    expect_equal(model.frame(added)[[1]], model.frame(whole)[[1]])
  })

  test_that(paste("a missing", response, "response leaves its row out"), {
    set.seed(3)
    d <- latent_frame(50)
    d[[response]][c(2, 9)] <- NA
    fits <- lapply(c(na.omit, na.exclude, na.pass), function(na.action) {
      krr_fit(formula, d, lambda = 1, family = family, na.action = na.action)
    })
    for (fit in fits[-1]) {
      expect_equal(predict(fit, d, "link"), predict(fits[[1]], d, "link"))
      for (type in c("response", "loo", "deviance", "pearson", "quantile")) {
        expect_identical(which(is.na(residuals(fit, type))), c(2L, 9L))
      }
    }
  })

  test_that(paste("quantile residuals of a", response, "fit are normal"), {
    set.seed(4)
    fit <- krr_fit(formula, latent_frame(800), family = family)
    expect_gt(ks.test(residuals(fit, "quantile"), pnorm)$p.value, 0.05)
  })

  test_that(paste("neighbours give the exact", response, "fit"), {
    set.seed(5)
    d <- latent_frame(200)
    fits <- both_fits(
      krr_fit(formula, d, kernel_matern(1), 0.5, linear = ~t, family = family),
      neighbours = 200
    )
    found <- lapply(fits, function(fit) {
      c(predict(fit, d, "link", TRUE)[1:2], list(vcov(fit)))
    })
    Map(expect_close, found$near, found$exact, 0.01)
  })
}
