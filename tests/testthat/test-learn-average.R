set.seed(1)
d <- model_frame(90)
new <- model_frame(4)

# The mean and the variance of a mixture, from those of its members.
mixture <- function(fit, of) {
  found <- lapply(member_fits(fit), function(member) {
    of(`class<-`(replace(member, "slot", list(NULL)), "scrcd_krr"))
  })
  weights <- member_weights(fit)
  mean <- Reduce(`+`, Map(function(own, w) w * own[[1]], found, weights))
  list(mean = mean, sd = sqrt(Reduce(`+`, Map(function(own, w) {
    w * (own[[2]]^2 + (own[[1]] - mean)^2)
  }, found, weights))))
}

test_that("an average is the mixture of its members' dense posteriors", {
  fit <- krr_learn(y ~ a + b, d, linear = ~t)
  members <- summary(fit)$members
  expect_identical(nrow(members), 12L)
  expect_equal(sum(members$weight), 1)
  expect_identical(members$lambda[which.max(members$weight)], fit$lambda)
  z <- new_features(fit$blueprint, new)
  expected <- mixture(fit, function(own) {
    dense <- dense_kriging(own, cbind(1, d$t), d$y)
    at <- dense$at(z, cbind(1, new$t))
    list(
      c(at$mean, dense$beta),
      sqrt(dense$s2 * c(diag(at$covariance), diag(dense$V)))
    )
  })
  found <- predict(fit, new, se.fit = TRUE, noise = "constant")
  expect_close(c(found$fit, coef(fit, "linear")), expected$mean, 1e-6)
  expect_close(c(found$se.fit, sqrt(diag(vcov(fit)))), expected$sd, 1e-4)
  expect_identical(found$df, 88)
  expect_equal(fitted(fit), predict(fit, d), tolerance = 1e-6)
  draws <- simulate(fit, 3000, 1, new)
  errors <- predict(fit, new, se.fit = TRUE)$se.fit
  expect_close(apply(draws, 1, sd), errors, 0.08)
  expect_equal(predict(unserialize(serialize(fit, NULL)), new), found$fit)
  fit$members[[3]]$coefficients <- 1
  expect_fault(predict(fit, new), "damaged", "damaged")
})

test_that("effects and errors mix too, for families and several responses", {
  d$class <- cut(d$y, 3, letters[1:3])
  fits <- suppressMessages(list(
    krr_learn(count ~ a + t, d, family = poisson(), members = 3),
    krr_learn(cbind(y, 100 * count) ~ a + t, d, members = 3),
    krr_learn(class ~ a + t, d, family = krr_multinomial(), members = 3)
  ))
  for (fit in fits) {
    errors <- function(fit) {
      predict(fit, new, "link", se.fit = TRUE, noise = "constant")
    }
    expect_length(fit$members, 3)
    expect_equal(errors(fit)[1:2], mixture(fit, errors), ignore_attr = "names")
    effects <- krr_effects(fit, se = TRUE)
    expected <- mixture(fit, function(own) {
      krr_effects(own, se = TRUE)[c("average", "se")]
    })
    expect_lt(max(abs(effects$average - expected$mean) / expected$sd), 0.5)
    expect_lt(max(abs(log(effects$se / expected$sd))), 0.4)
  }
})

test_that("emmeans gives an average's predictions and errors", {
  skip_if_not_installed("emmeans")
  fit <- krr_learn(y ~ a, d, members = 4)
  found <- summary(emmeans::emmeans(fit, "a", at = list(a = c(-1, 1))))
  expected <- predict(fit, data.frame(a = c(-1, 1)), se.fit = TRUE)
  expect_close(found$emmean, expected$fit, 1e-6)
  expect_close(found$SE, expected$se.fit, 1e-3)
})

test_that("`members` bounds them, and a stated model stays one fit", {
  count <- function(...) nrow(summary(krr_learn(...))$members)
  expect_identical(count(y ~ a, d, members = 1), 1L)
  expect_identical(count(y ~ a, d, kernel_matern()), 1L)
  expect_identical(count(y ~ a, d, kernel_matern(), members = 3), 3L)
  expect_identical(count(y ~ (1 | g), d, members = 3), 1L)
  expect_identical(count(y ~ a + (1 | g), d, members = 3), 3L)
  expect_fault(krr_learn(y ~ a, d, members = 0), "`members`")
})

test_that("every member goes on from a checkpoint, and from a result", {
  path <- withr::local_tempfile()
  learn <- function(..., x0 = NULL, max_epochs = 300) {
    set.seed(2)
    krr_learn(y ~ a + t, d,
      members = 3, method = "cg", x0 = x0, max_epochs = max_epochs,
      control = solver_control(...)
    )
  }
  whole <- learn()
  expect_unconverged(first <- learn(checkpoint = path, max_epochs = 3))
  for (fit in list(learn(checkpoint = path), learn(x0 = first))) {
    expect_close(fitted(fit), fitted(whole), 1e-3)
  }
  epochs <- function(fit) {
    vapply(member_fits(fit), function(own) own$solution$epochs, 0)
  }
  expect_identical(epochs(learn(x0 = whole)), c(0, 0, 0))
  expect_named(readRDS(path)$members, c("2", "3"))
})

test_that("the summary's error is that of new rows, however the fit overfits", {
  runs <- vapply(1:4, function(seed) {
    set.seed(seed)
    all <- uniform_frame(1080, 25, 2 * V1, sd = 0.5)
    fit <- krr_learn(y ~ ., all[1:80, ])
    found <- summary(fit)$held_out
    c(found$rmse / test_rmse(fit, all[-(1:80), ]), found$coverage, sigma(fit))
  }, double(3))
  expect_lt(abs(mean(runs[1, ]) - 1), 0.12)
  expect_lt(abs(mean(runs[2, ]) - 0.95), 0.04)
  expect_gt(min(runs[3, ]), 0.3)
  fit <- krr_fit(dist ~ speed, cars)
  expect_equal(summary(fit)$held_out$rmse, sqrt(mean(residuals(fit, "loo")^2)))
})

test_that("classes that nearly separate are no surer for being averaged", {
  skip_if_not_installed("MASS")
  set.seed(1)
  rows <- na.omit(MASS::biopsy)[sample(683), -1]
  new <- rows[-(1:400), ]
  for (family in list(binomial(), krr_multinomial())) {
    fit <- krr_learn(class ~ ., rows[1:400, ], family = family)
    losses <- vapply(list(fit, heaviest(fit)), function(own) {
      odds <- cbind(predict(own, new, "link"))
      odds <- if (ncol(odds) == 2) odds[, 2] - odds[, 1] else odds
      -mean(plogis((2 * as.integer(new$class) - 3) * odds, log.p = TRUE))
    }, double(1))
    expect_gt(length(fit$members), 1)
    expect_lt(losses[1], 1.1 * losses[2])
  }
})
