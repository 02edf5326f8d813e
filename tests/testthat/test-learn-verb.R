gaussian_process <- function(z, kernel, lambda) {
  A <- kernel_matrix(z, kernel = kernel) + diag(lambda, nrow(z))
  drop(crossprod(chol(A), rnorm(nrow(z))))
}

test_that("a fit is the exact one for its kernel and lambda", {
  set.seed(1)
  frame <- example_frame(120)
  frame$w <- runif(120, 0.5, 2)
  fit <- krr_learn(y ~ a + b + g, frame,
    weights = w, metric = "full", members = 1
  )
  expect_s3_class(fit, c("scrcd_learn", "scrcd_krr"), exact = TRUE)
  K <- kernel_matrix(fit$x, kernel = fit$kernel)
  mean <- weighted.mean(frame$y, frame$w)
  alpha <- solve(K + diag(fit$lambda / frame$w), frame$y - mean)
  expect_close(predict(fit, frame), K %*% alpha + mean, 1e-8)
  again <- krr_fit(y ~ a + b + g, frame, fit$kernel, fit$lambda, weights = w)
  expect_equal(coef(again), coef(fit))
  expect_identical(sum(fit$candidates$chosen), 1L)
  expect_identical(fit$candidates$metric[fit$candidates$chosen], "full")
})

test_that("the bandwidths and the noise of a Gaussian process are recovered", {
  set.seed(2)
  x <- matrix(runif(2400), ncol = 2)
  truth <- kernel_matern(c(0.08, 0.4), 1.5)
  y <- 3 * gaussian_process(x, truth, 0.04)
  fit <- krr_learn(x, y, kernel_matern(nu = 1.5),
    metric = "diagonal", transform = "none", scale = FALSE
  )
  expect_lt(max(abs(log(fit$kernel$bandwidth / truth$bandwidth))), log(1.4))
  expect_equal(sigma(fit), 0.6, tolerance = 0.1)
  expect_identical(fit$kernel$nu, 1.5)
})

test_that("so are its smoothness and the direction of its metric", {
  set.seed(3)
  x <- matrix(runif(900), ncol = 3)
  y <- gaussian_process(x %*% c(1, -1, 0), kernel_gaussian(0.15), 0.01)
  kernel <- krr_learn(x, y, transform = "none", scale = FALSE)$kernel
  direction <- svd(kernel$mixing$matrix / kernel$bandwidth)$u[, 1]
  expect_gt(abs(sum(direction * c(1, -1, 0))) / sqrt(2), 0.999)
  expect_true(kernel$name == "gaussian" || kernel$nu == 2.5)

  rough <- gaussian_process(x[, 1, drop = FALSE], kernel_matern(1, 0.5), 1e-6)
  expect_identical(krr_learn(x[, 1], rough)$kernel$nu, 0.5)
})

test_that("noise gets no relevance, and a factor counts once", {
  set.seed(4)
  frame <- uniform_frame(250, 8, sin(6 * V1) + V2)
  frame$g <- factor(sample(letters[1:4], 250, TRUE))
  frame$y <- frame$y + (frame$g == "b") / 3
  fit <- krr_learn(y ~ ., frame)
  expect_named(fit$relevance, c(paste0("V", 1:8), "g"))
  # For an additive function, it is each term's standard deviation.
  terms <- with(frame, c(sd(sin(6 * V1)), sd(V2), sd(g == "b") / 3))
  expect_equal(unname(fit$relevance[c(1, 2, 9)]), terms / sd(frame$y),
    tolerance = 0.15
  )
  expect_lt(max(fit$relevance[3:8]), 0.03)
})

test_that("a season among idle features is found", {
  set.seed(5)
  frame <- uniform_frame(800, 4, sin(100 * V1) + 3 * V2)
  expect_lt(test_rmse(krr_learn(y ~ ., frame[1:300, ]), frame[-(1:300), ]), 0.2)
})

test_that("skewed features are transformed, with effects in their own units", {
  set.seed(6)
  frame <- data.frame(a = exp(2 * rnorm(700)), b = 50 * exp(2 * rnorm(700)))
  frame$y <- sin(log(frame$a)) + log(frame$b) + rnorm(700, sd = 0.05)
  train <- frame[1:300, ]
  plain <- test_rmse(krr_learn(y ~ ., train, transform = "none"), frame)
  for (transform in c("auto", "ranks")) {
    fit <- krr_learn(y ~ ., train, transform = transform)
    expect_lt(test_rmse(fit, frame), 0.9 * plain)
    expect_output(print(fit), "a transform of [ab], [ab]")
    at <- data.frame(a = 1, b = exp(seq(2.5, 5.5, by = 0.1)))
    slopes <- krr_effects(fit, at)$pointwise[, "b"]
    expect_equal(mean(slopes * at$b), 1, tolerance = 0.15)
    expect_true(is.finite(predict(fit, data.frame(a = 1e9, b = -5))))
  }
})

test_that("without noise it does as well as krr_fit()", {
  set.seed(12)
  frame <- uniform_frame(500, 2, sin(4 * V1) * V2, sd = 0)
  errors <- vapply(c(krr_learn, krr_fit), function(verb) {
    test_rmse(verb(y ~ ., frame[1:200, ]), frame[-(1:200), ])
  }, double(1))
  expect_lt(errors[1], 1.1 * errors[2])
})

test_that("copied rows neither leak nor collapse lambda", {
  set.seed(7)
  frame <- uniform_frame(600, 2, sin(5 * V1) * V2, sd = 0.3)
  fit <- krr_learn(y ~ ., frame[rep(1:100, 3), ])
  expect_lt(test_rmse(fit, frame[-(1:100), ]), 0.36)
  expect_gt(min(fit$candidates$score), 0.25 / sd(frame$y[1:100]))
})

test_that("wide data and large factors do not overfit", {
  set.seed(8)
  frame <- uniform_frame(400, 1500, 3 * V1 + 2 * V2)
  fit <- krr_learn(frame[1:120, 1:1500], frame$y[1:120])
  expect_lt(test_rmse(fit, frame[-(1:120), ]), 0.25)
  expect_named(sort(-fit$relevance)[1:2], c("V1", "V2"))
  expect_equal(fit$relevance[["V1"]], 3 / sqrt(13), tolerance = 0.2)

  frame <- uniform_frame(700, 1, sin(5 * V1), sd = 0.3)
  frame$g <- factor(rep_len(1:150, 700))
  fit <- krr_learn(y ~ ., frame[1:300, ])
  expect_lt(test_rmse(fit, frame[-(1:300), ]), 0.34)
  expect_named(fit$kernel$bandwidth, c("V1", "g"))
})

test_that("classes and several responses are learned", {
  set.seed(9)
  frame <- uniform_frame(700, 6, V1 + V2, sd = 0)
  classes <- cut(frame$y, c(0, 0.25, 1, 2), c("rare", "low", "high"))
  fit <- krr_learn(frame[1:200, 1:6], classes[1:200])
  expect_gt(mean(predict(fit, frame) == classes), 0.95)
  expect_equal(rowSums(predict(fit, frame[1:5, ], "prob")), rep(1, 5))

  both <- cbind(frame$y, sin(5 * frame$V3))[1:80, ] + rnorm(160, sd = 0.1)
  fits <- lapply(c(1, 2^20), function(unit) {
    withr::with_seed(1, krr_learn(frame[1:80, 1:6], t(t(both) * c(1, unit))))
  })
  expect_equal(fitted(fits[[1]])[, 1], fitted(fits[[2]])[, 1])
})

test_that("tiny, constant and incomplete data are fitted", {
  set.seed(10)
  frame <- example_frame(40)
  for (n in c(1:3, 12)) {
    fit <- expect_silent(krr_learn(y ~ a + b, frame[seq_len(n), ]))
    expect_true(all(is.finite(c(fitted(fit), fit$relevance))))
  }
  flat <- krr_learn(frame[1:2], rep(7, 40))
  expect_equal(predict(flat, frame), rep(7, 40))
  frame$day <- as.Date("2020-01-01") + 1:40
  frame$one <- 1
  frame$a[2] <- NA
  fit <- krr_learn(y ~ ., frame,
    weights = rep(1:0, c(39, 1)), na.action = na.exclude
  )
  expect_identical(unname(which(is.na(fitted(fit)))), 2L)
  expect_identical(c(nobs(fit), fit$relevance[["one"]]), c(38, 0))
  expect_equal(predict(fit, transform(frame, one = 5)), predict(fit, frame))
})

test_that("bad arguments are named", {
  expect_fault(krr_learn(dist ~ speed, cars, kernel_linear()), "no bandwidth")
  expect_fault(krr_learn(dist ~ speed, cars, metric = "round"), "`metric`")
  expect_fault(krr_learn(dist ~ speed, cars, transform = 1), "`transform`")
  expect_fault(krr_learn(dist ~ speed, cars, lamda = 1), "`lamda`")
  expect_fault(krr_learn(dist ~ speed, cars, kernel_matern(1:2)), "`bandwidth`")
})

test_that("it prints, plots, updates and saves what it learned", {
  set.seed(11)
  fit <- krr_learn(Volume ~ log(Girth) + Height, trees)
  expect_output(print(fit), "Relevance: Girth [0-9.]+, Height")
  expect_output(print(summary(fit)), "Variables:.*Candidates.*matern 3/2")
  expect_true(all(c("Girth", "Height") %in% drawn_text(plot(fit))))
  both <- drawn_text(plot(fit, c("relevance", "qq")))
  expect_true(all(c("Relevance", "Normal Q-Q") %in% both))
  expect_named(update(fit, . ~ . - Height)$relevance, "Girth")
  saved <- unserialize(serialize(fit, NULL))
  expect_identical(predict(saved, trees), predict(fit, trees))
  skip_if_not_installed("ggplot2")
  bars <- ggplot2::layer_data(ggplot2::autoplot(fit))
  expect_setequal(bars$x, unname(fit$relevance))
})
