test_that("standard errors of effects equal the dense posterior", {
  set.seed(1)
  d <- model_frame(60)
  for (family in list(gaussian(), poisson())) {
    fit <- krr_fit(count ~ a + event, d, kernel_gaussian(1.5), 0.5,
      scale = FALSE, linear = ~ t + a, family = family
    )
    design <- function(d) model.matrix(~ t + a, d)
    dense <- dense_kriging(fit, design(d), d$count, weights(fit, "working"))
    error <- function(name, high, low) {
      both <- rbind(replace(d, name, list(high)), replace(d, name, list(low)))
      weights <- rep(c(1, -1), each = 60) / (high - low) / 60 *
        family$mu.eta(predict(fit, both, "link"))
      at <- dense$at(as.matrix(both[c("a", "event")]), design(both))
      sqrt(energy(at$covariance, weights)) * sigma(fit) / sqrt(0.5)
    }
    effects <- krr_effects(fit, se = TRUE)
    expect_equal(effects$se, tolerance = 1e-4, c(
      a = error("a", d$a + 1e-3, d$a - 1e-3), event = error("event", 1, 0),
      t = error("t", d$t + 1e-3, d$t - 1e-3)
    ))
  }
  expect_output(print(effects), "Std. Error")
  expect_null(krr_effects(fit)[["se"]])

  fit <- krr_fit(cbind(y, e) ~ a + g, d, linear = ~t)
  effects <- krr_effects(fit, se = TRUE)
  expect_named(effects$se, names(effects$average))
  expect_equal(effects$se[["e:t"]], sqrt(vcov(fit)["e:t", "e:t"]))
  expect_fault(krr_effects(krr_fit(g ~ a, d), se = TRUE), "binomial")
})

test_that("with a rough kernel they are the spread that the noise gives", {
  set.seed(2)
  x <- random_matrix(30, 2)
  refit <- function(y) {
    krr_fit(x, y, kernel_laplace(2), 0.3, linear = x[, 1, drop = FALSE])
  }
  influence <- apply(diag(30), 2, function(y) krr_effects(refit(y))$average)
  fit <- refit(rnorm(30))
  expect_equal(
    krr_effects(fit, se = TRUE)$se, sigma(fit) * sqrt(rowSums(influence^2)),
    tolerance = 1e-3
  )
})

test_that("their intervals cover on data from the model", {
  set.seed(3)
  kernel <- kernel_gaussian(1.5)
  x <- cbind(rnorm(60), rbinom(60, 1, 0.4))
  moved <- rbind(
    x, cbind(x[, 1] + 0.01, x[, 2]), cbind(x[, 1] - 0.01, x[, 2]),
    cbind(x[, 1], 1), cbind(x[, 1], 0)
  )
  root <- chol(plain_kernel(kernel, moved) + diag(1e-8, 300))
  # Each response is one replicate.
  f <- crossprod(root, random_matrix(300, 2000))
  y <- f[1:60, ] + rnorm(60 * 2000, sd = 0.5)
  effects <- krr_effects(krr_fit(x, y, kernel, 0.25, scale = FALSE), se = TRUE)
  means <- rowsum(f, rep(1:5, each = 60)) / 60
  truth <- c((means[2, ] - means[3, ]) / 0.02, means[4, ] - means[5, ])
  halves <- outer(effects$se, qnorm(c(0.025, 0.975)))
  expect_covers(effects$average + halves, truth, within = 0.015)
})

test_that("a solve that is cut short never makes them too small", {
  set.seed(4)
  x <- cbind(rnorm(400), rbinom(400, 1, 0.5))
  y <- x[, 1] + rnorm(400)
  hurried <- function(fit) {
    control <- solver_control(max_seconds = 1e-9)
    expect_unconverged(found <- krr_effects(fit, se = TRUE, control = control))
    found$se / krr_effects(fit, se = TRUE)$se
  }
  expect_true(all(hurried(krr_fit(x, y, lambda = 0.1)) >= 1))
  rough <- hurried(krr_fit(x, y, kernel_laplace(), 0.1))
  expect_identical(rough >= 1, c(x1 = NA, x2 = TRUE))
})

test_that("that of a slope equals its closed form at a narrow bandwidth", {
  set.seed(5)
  x <- c(rnorm(40), 1e5 + rnorm(40))
  fit <- krr_fit(x, sin(x) + rnorm(80, sd = 0.1), kernel_gaussian(0.7), 0.05,
    scale = FALSE
  )
  K <- plain_kernel(fit$kernel, fit$x)
  k <- (x - 0.3) / 0.7^2 * exp(-(x - 0.3)^2 / (2 * 0.7^2))
  variance <- 1 / 0.7^2 - sum(k * solve(K + diag(0.05, 80), k))
  expect_equal(
    unname(krr_effects(fit, 0.3, se = TRUE)$se),
    sigma(fit) * sqrt(variance / 0.05),
    tolerance = 1e-4
  )
})
