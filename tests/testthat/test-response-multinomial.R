multinomial_fit <- function(...) krr_fit(..., family = krr_multinomial())

test_that("every kind of kernel gives the dense Laplace posterior", {
  smooth <- kernel_matern(1.5)
  others <- list(
    kernel_custom(function(x, z) plain_kernel(smooth, x, z)),
    kernel_precomputed(), smooth + 0.5 * kernel_linear()
  )
  for (kernel in c(all_kernels(), others)) {
    set.seed(1)
    x <- random_matrix(34, 2)
    new <- 31:34
    w <- rep(1:2, 15)
    y <- draw_classes(cbind(x, 0)[-new, ])
    is_plain <- kernel$name %in% c("custom", "precomputed", "sum")
    K <- plain_kernel(if (is_plain) smooth else kernel, x)
    if (is_sum(kernel)) K <- plain_kernel(smooth, x) + tcrossprod(x) / 2
    if (!has_features(kernel)) x <- K[, -new]
    among <- if (!has_features(kernel)) K[new, new]
    fit <- multinomial_fit(x[-new, ], y, kernel, 0.7, w, scale = FALSE)
    dense <- dense_classes(K, cbind(rep(1, 34)), y, 0.7, w)

    found <- predict(fit, x[new, ], "link", se.fit = TRUE, among = among)
    expect_close(found$fit, dense$scores[new, ], 1e-5)
    se <- matrix(sqrt(diag(dense$covariance)), 34)
    expect_close(found$se.fit, se[new, ], 1e-4)
    shares <- predict(fit, type = "prob")
    expect_close(0.7 * coef(fit), w * (diag(3)[y, ] - shares), 1e-5)
    expect_close(c(logLik(fit)), dense$evidence, 1e-5)
  }
})

test_that("linear terms, offsets, probabilities and draws are the dense ones", {
  set.seed(2)
  d <- class_frame(44)
  d$o <- random_matrix(44, 3) / 3
  new <- 41:44
  kernel <- kernel_gaussian(1)
  fit <- multinomial_fit(y ~ a + offset(o), d[-new, ], kernel, 0.5,
    linear = ~t, scale = FALSE
  )
  dense <- dense_classes(
    plain_kernel(kernel, cbind(d$a)), cbind(1, d$t), d$y[-new], 0.5,
    offset = d$o
  )
  expect_close(coef(fit, "linear"), dense$b, 1e-5)
  expect_close(vcov(fit), dense$b_covariance, 1e-4)
  expect_identical(rownames(vcov(fit))[2:3], c("b:t", "c:(Intercept)"))

  found <- predict(fit, d[new, ], "prob", se.fit = TRUE)
  P <- plain_softmax(dense$scores)
  expect_close(found$fit, P[new, ], 1e-5)
  own <- 41 + 44 * 0:2
  slopes <- diag(P[41, ]) - tcrossprod(P[41, ])
  covariance <- slopes %*% dense$covariance[own, own] %*% slopes
  expect_close(found$se.fit[1, ], sqrt(diag(covariance)), 1e-4)

  draws <- simulate(fit, 3000, 1, d[new, ], "link")
  own <- c(outer(new, 44 * 0:2, `+`))
  expect_close(cov(t(sapply(draws, c))), dense$covariance[own, own], 0.12)
  classes <- unlist(simulate(fit, 3000, 1, d[41, ], noise = TRUE))
  shares <- rowMeans(sapply(simulate(fit, 3000, 1, d[41, ]), c))
  expect_close(c(table(classes)) / 3000, shares, 0.08)
})

test_that("without the kernel, it is nnet's multinom()", {
  skip_if_not_installed("nnet")
  set.seed(3)
  d <- class_frame(150)
  d$w <- rep(1:3, 50)
  fit <- krr_fit(y ~ a, d,
    lambda = 1e10, weights = w, linear = ~t, family = "krr_multinomial"
  )
  other <- nnet::multinom(y ~ t, d, w, Hess = TRUE, trace = FALSE, reltol = 0)
  expect_close(coef(fit, "linear"), t(coef(other)), 1e-5)
  expect_equal(vcov(fit), vcov(other), tolerance = 1e-4)
  expect_equal(c(logLik(fit)), c(logLik(other)), tolerance = 1e-6)
  expect_equal(attr(logLik(fit), "df"), 4)
  expect_equal(deviance(fit), deviance(other), tolerance = 1e-6)
})

test_that("two classes are the binomial model at half the lambda", {
  set.seed(4)
  d <- class_frame(90)
  d$y <- factor(d$y == "a")
  fit <- multinomial_fit(y ~ a + offset(t / 4), d, lambda = 0.6, linear = ~t)
  other <- krr_fit(y ~ a + offset(t / 4), d,
    lambda = 0.3, linear = ~t, family = binomial()
  )
  expect_close(predict(fit, d, "prob")[, 2], fitted(other), 1e-5)
  expect_close(confint(fit), confint(other), 1e-4)
  expect_close(c(logLik(fit)), c(logLik(other)), 1e-6)
  expect_close(hatvalues(fit), hatvalues(other), 1e-4)
  expect_close(
    predict(fit, d[1:3, ], "prob", interval = "confidence")[, , 2],
    predict(other, d[1:3, ], interval = "confidence"), 1e-4
  )
  effects <- krr_effects(fit, se = TRUE)
  expected <- krr_effects(other, se = TRUE)
  expect_close(effects$average[c(2, 4)], expected$average, 1e-4)
  expect_close(effects$se[c(2, 4)], expected$se, 1e-4)
})

test_that("with a bar term, two classes have the binomial model's variance", {
  set.seed(5)
  d <- data.frame(t = rnorm(200), g = gl(20, 10))
  d$y <- draw_classes(cbind(0, d$t + rnorm(20, sd = 1.2)[d$g]))
  fit <- multinomial_fit(y ~ (1 | g), d, linear = ~t)
  other <- krr_fit(y ~ (1 | g), d, linear = ~t, family = binomial())
  # The log odds are the difference of two scores.
  expect_close(
    2 * krr_components(fit)$estimate, krr_components(other)$estimate, 0.02
  )
  expect_close(predict(fit, d, "prob")[, 2], fitted(other), 0.01)
})

test_that("it predicts as well as mgcv, and its intervals cover", {
  skip_if_not_installed("mgcv")
  set.seed(6)
  new <- class_frame(100)
  truth <- plain_softmax(new$scores)
  found <- replicate(6, {
    d <- class_frame(250)
    fit <- multinomial_fit(y ~ a, d, kernel_gaussian(0.7), linear = ~t)
    limits <- predict(fit, new, "prob", interval = "confidence")
    other <- mgcv::gam(list(as.integer(y) - 1 ~ s(a) + t, ~ s(a) + t),
      data = d, family = mgcv::multinom(2)
    )
    c(
      mean((limits[, "fit", ] - truth)^2),
      mean((predict(other, new, type = "response") - truth)^2),
      mean(limits[, "lwr", ] < truth & truth < limits[, "upr", ])
    )
  })
  expect_lt(sum(found[1, ]), 1.2 * sum(found[2, ]))
  expect_close(mean(found[3, ]), 0.95, 0.05)
})

test_that("held-out errors are close to those of real refits", {
  set.seed(7)
  d <- class_frame(60)
  fit <- multinomial_fit(y ~ a + t, d, kernel_gaussian(1), scale = FALSE)
  refits <- t(sapply(1:60, function(i) {
    predict(multinomial_fit(y ~ a + t, d[-i, ], fit$kernel, fit$lambda,
      scale = FALSE
    ), d[i, ], "prob")
  }))
  chosen <- fit$selection$error[fit$selection$lambda == fit$lambda]
  expect_close(chosen, 2 * log_loss(refits, d$y), 0.03)
})

test_that("a large fit meets its optimality condition, on any threads", {
  skip_on_cran()
  set.seed(8)
  x <- random_matrix(2600, 4)
  y <- draw_classes(cbind(2 * sin(2 * x[, 1]), x[, 2] * x[, 3], x[, 4], -2, 0))
  fit <- function(threads) {
    multinomial_fit(x, y, kernel_matern(2, 1.5),
      scale = FALSE, control = solver_control(threads = threads)
    )
  }
  found <- fit(2)
  scores <- plain_kernel(found$kernel, x) %*% coef(found)
  P <- plain_softmax(t(t(scores) + found$intercept))
  expect_close(found$lambda * coef(found), diag(5)[y, ] - P, 1e-4)
  expect_close(colSums(P), c(table(y)), 1e-6)
  expect_identical(coef(fit(1)), coef(found))
})

test_that("it is learned, tuned, resumed and saved", {
  set.seed(9)
  d <- class_frame(250)
  d$junk <- runif(250)
  family <- krr_multinomial()
  learned <- krr_learn(y ~ a + t + junk, d,
    metric = "diagonal", family = family
  )
  expect_gt(learned$relevance[["a"]], 3 * learned$relevance[["junk"]])
  tuned <- krr_tune(y ~ a + t, d, bandwidth = c(1, 30), family = family)
  expect_identical(tuned$kernel$bandwidth, 1)

  path <- withr::local_tempfile()
  fit <- function(...) {
    multinomial_fit(y ~ a + t + junk, d, learned$kernel, learned$lambda,
      control = solver_control(checkpoint = path, ...)
    )
  }
  expect_unconverged(fit(callback = function(state) FALSE))
  resumed <- fit()
  saveRDS(resumed, path)
  expect_close(
    predict(readRDS(path), d, "prob"), predict(heaviest(learned), d, "prob"),
    1e-4
  )
})

test_that("it takes awkward rows", {
  set.seed(10)
  d <- class_frame(40)
  d$w <- c(0, rep(1, 39))
  d$a[2] <- NA
  padded <- krr_fit(y ~ a, d,
    weights = w, na.action = na.exclude, family = krr_multinomial()
  )
  dropped <- multinomial_fit(y ~ a, d[-(1:2), ])
  expect_equal(fitted(padded), predict(dropped, d))
  expect_equal(residuals(padded, "deviance")[-(1:2)], residuals(dropped, "dev"))
  expect_false(anyNA(
    predict(multinomial_fit(y ~ a, d, na.action = na.pass), d, "prob")
  ))

  twice <- multinomial_fit(y ~ t, rbind(d, d), kernel_gaussian(1),
    scale = FALSE
  )
  heavy <- krr_fit(y ~ t, d, kernel_gaussian(1),
    weights = rep(2, 40), scale = FALSE, family = krr_multinomial()
  )
  expect_close(predict(twice, d, "prob"), predict(heavy, d, "prob"), 1e-5)

  d$y <- factor(replace(as.character(d$y), 5, "once"))
  shares <- predict(expect_silent(multinomial_fit(y ~ t, d)), d, "prob")
  expect_close(colSums(shares), c(table(d$y)), 1e-5)
  few <- multinomial_fit(1:3, c("x", "y", "z"))
  expect_false(anyNA(predict(few, 1:3, "prob", interval = "confidence")))
  control <- solver_control(max_seconds = 1e-9)
  expect_unconverged(multinomial_fit(y ~ t, d, control = control))
})

test_that("what it cannot do is refused", {
  set.seed(11)
  d <- class_frame(30)
  expect_fault(multinomial_fit(t ~ a, d), "one class in each row")
  expect_fault(multinomial_fit(y ~ a + offset(t), d), "each of the 3 classes")
  expect_fault(multinomial_fit(y ~ a, d, method = "rcd"), "\"pcg\"")
  expect_fault(krr_fit(t ~ a + offset(scores), d), "`offset`")
  fit <- multinomial_fit(y ~ a, d)
  expect_fault(predict(fit, d, se.fit = TRUE), "type = \"prob\"")
  expect_fault(predict(fit, d, "prob", interval = "prediction"), "no predict")
  expect_error(glm(y ~ a, krr_multinomial(), d), "only in the fits")
})
