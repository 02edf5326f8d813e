test_that("a rough kernel on many rows gets good errors from its neighbours", {
  set.seed(1)
  x <- matrix(runif(9000), ncol = 2)
  x <- x[rowSums((x - 0.5)^2) > 0.02, ]
  x[1:200, ] <- x[201:400, ]
  w <- runif(nrow(x), 0.5, 2)
  kernel <- kernel_matern(c(0.1, 0.2), 0.5)
  kernel$mixing <- list(columns = 1:2, matrix = matrix(c(1, 0.5, 0, 1), 2))
  fit <- krr_fit(x, rnorm(nrow(x)), kernel, 0.003, w, scale = FALSE)
  z <- rbind(matrix(runif(240), ncol = 2), x[1:2, ], 0.5, 50, NA)
  exact <- predict(fit, z, se.fit = TRUE)$se.fit
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")
  errors <- abs(found$se.fit / exact - 1)
  expect_identical(which(is.na(errors)), nrow(z))
  expect_lt(max(errors, na.rm = TRUE), 0.01)
  expect_lt(attr(found, "se_error"), 0.01)
})

test_that("it estimates its own error, and warns of a large one", {
  set.seed(2)
  x <- random_matrix(3200, 8)
  z <- random_matrix(40, 8)
  errors <- function(fit, ...) predict(fit, z, se.fit = TRUE, ...)
  fit <- krr_fit(x, x[, 1], kernel_matern(4, 1.5), 0.05)
  found <- errors(fit, se_method = "approximate")
  error <- max(abs(found$se.fit / errors(fit)$se.fit - 1))
  expect_lt(error, 0.02)
  expect_gt(attr(found, "se_error"), error / 3)

  # Without time, it stays at its first sizes.
  smooth <- krr_fit(x, x[, 1], kernel_gaussian(5), 1e-8)
  late <- solver_control(max_seconds = 1e-6)
  expect_warning(
    suppressWarnings(
      errors(smooth, se_method = "approximate", control = late),
      classes = "scrcd_warning_not_converged"
    ),
    class = "scrcd_warning_approximate"
  )
})

test_that("where neighbours never suffice, a few exact errors mend the rest", {
  set.seed(5)
  x <- random_matrix(3100, 8)
  z <- random_matrix(80, 8)
  fit <- krr_fit(x, x[, 1], kernel_gaussian(2.5), 1e-4, method = "direct")
  errors <- function(...) predict(fit, z, se.fit = TRUE, ...)$se.fit
  ratios <- errors(se_method = "approximate") / errors()
  expect_lt(abs(median(ratios) - 1), 0.01)
  expect_lt(max(abs(ratios - 1)), 0.1)
})

test_that("groups and classes get good errors from neighbours too", {
  set.seed(4)
  d <- data.frame(a = runif(3200), b = runif(3200), g = gl(640, 5))
  d$y <- sin(6 * d$a) + rnorm(640, sd = 0.5)[d$g] + rnorm(3200, sd = 0.5)
  d$class <- cut(d$y + rlogis(3200), 3)
  new <- d[1:8 * 400, ]
  ratios <- function(fit) {
    errors <- function(...) predict(fit, new, "link", TRUE, ...)$se.fit
    errors(se_method = "approximate") / errors()
  }
  kernel <- kernel_matern(1, 1.5)
  sum <- kernel_matern(1, 1.5, on = ~ a + b) + 0.3 * kernel_group(~g)
  groups <- ratios(krr_fit(y ~ a + b + g, d, sum, 0.3))
  expect_lt(max(abs(groups - 1)), 0.15)
  expect_lt(abs(mean(groups) - 1), 0.05)
  classes <- krr_fit(class ~ a + b, d, kernel, 1, family = krr_multinomial())
  expect_lt(max(abs(ratios(classes) - 1)), 0.02)
  both <- krr_fit(class ~ a + b + g, d, sum, 1, family = krr_multinomial())
  expect_lt(abs(mean(ratios(both)) - 1), 0.05)
})

test_that("a smooth, noisy fit gets good errors from its pivots", {
  set.seed(3)
  x <- random_matrix(3500, 3)
  z <- random_matrix(30, 3)
  fit <- krr_fit(x, rnorm(3500), kernel_gaussian(3), 5,
    scale = FALSE, intercept = FALSE
  )
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")$se.fit
  expect_close(found, predict(fit, z, se.fit = TRUE)$se.fit, 0.01)
})

test_that("two scales on a plane get good errors from their neighbours", {
  set.seed(7)
  x <- matrix(runif(7000), ncol = 2)
  kernel <- kernel_matern(c(1, 2), 0.5) + 0.3 * kernel_matern(0.02, 1.5)
  fit <- krr_fit(x, rnorm(3500), kernel, 0.003, scale = FALSE)
  z <- matrix(runif(60), ncol = 2)
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")$se.fit
  expect_close(found, predict(fit, z, se.fit = TRUE)$se.fit, 0.01)
})
