# Of the differences between the predictions at two frames.
difference_errors <- function(fit, high, low) {
  V <- vcov(fit, newdata = rbind(high, low))
  count <- nrow(V) / nrow(high) / 2
  W <- diag(count) %x% rbind(diag(nrow(high)), -diag(nrow(high)))
  sqrt(diag(t(W) %*% V %*% W))
}

test_that("pointwise errors are those of differences of predictions", {
  set.seed(1)
  d <- model_frame(80)
  d$gappy <- replace(d$y, 1:20, NA) + rnorm(80)
  new <- d[1:5, ]
  for (fit in list(
    krr_fit(y ~ a + g, d, lambda = 0.1, linear = ~t),
    krr_fit(cbind(y, e) ~ a + g + t, d, lambda = 0.1),
    krr_fit(y ~ a + g + t, d, lambda = 0.1, method = "nearest"),
    krr_fit(cbind(gappy, y) ~ a + g + t, d,
      na.action = na.pass, correlated = TRUE
    )
  )) {
    found <- krr_effects(fit, new, se = TRUE)$pointwise_se
    slopes <- difference_errors(
      fit, transform(new, a = a + 0.005), transform(new, a = a - 0.005)
    )
    expect_close(c(found[, grep("a$", colnames(found))]), slopes / 0.01, 0.03)
    changes <- difference_errors(
      fit, transform(new, g = "w"), transform(new, g = "u")
    )
    expect_close(c(found[, grep("gw$", colnames(found))]), changes, 0.03)
  }
})

test_that("at a single point they equal the errors of the averages", {
  set.seed(2)
  d <- model_frame(80)
  d$class <- cut(d$y + rlogis(80), 3)
  for (fit in list(
    krr_learn(y ~ a + b + t, d, members = 3),
    krr_fit(y ~ a + t, d, kernel_laplace()),
    krr_fit(count ~ a + g, d, family = poisson()),
    krr_fit(class ~ a + t, d, family = krr_ordinal()),
    krr_fit(class ~ a + t, d, family = krr_multinomial())
  )) {
    found <- krr_effects(fit, d[3, ], se = TRUE)
    expect_close(c(found$pointwise_se), unname(found$se), 1e-3)
  }
})

test_that("a large fit has them at some of its rows, and at chosen ones", {
  skip_on_cran()
  set.seed(3)
  d <- uniform_frame(4000, 2, sin(4 * V1) + V2)
  fit <- krr_fit(y ~ ., d, lambda = 0.1)
  found <- krr_effects(fit, se = TRUE)
  rows <- which(!is.na(found$pointwise_se[, 1]))
  expect_output(print(found), paste("errors at", length(rows), "of them"))
  chosen <- krr_effects(fit, d[rows[1:3], ], se = TRUE)
  expect_close(chosen$pointwise_se, found$pointwise_se[rows[1:3], ], 1e-2)
  misses <- abs(found$pointwise[rows, 1] - 4 * cos(4 * d$V1[rows]))
  expect_gt(mean(misses < 2 * found$pointwise_se[rows, 1]), 0.85)
})

test_that("partial dependence is a mean of predictions, with its error", {
  set.seed(4)
  d <- model_frame(40)
  fit <- krr_fit(y ~ a + g, d, lambda = 0.1, linear = ~t)
  for (name in c("a", "g", "t")) {
    found <- partial_dependence(fit, name, start_clock(solver_control()))
    moved <- replace(d, name, list(found$values[2]))
    expect_close(found$means[2], mean(predict(fit, moved)), 1e-8)
    half <- qnorm(0.975) * sqrt(mean(vcov(fit, newdata = moved)))
    expect_close(found$limits[2, 1, ] - found$means[2], c(-half, half), 1e-4)
  }
  shown <- drawn_text(plot(fit, "dependence", variables = c("g", "t")))
  expect_equal(intersect(c("a", "g", "t", "w"), shown), c("g", "t", "w"))
  expect_fault(plot(fit, "dependence", variables = "b"), "`variables`")
  flowers <- krr_fit(Species ~ ., iris, family = krr_multinomial())
  expect_true("setosa" %in% drawn_text(plot(flowers, "dependence")))
})
