# The images of all the derivatives of a fit's sum, beside differences of its
# dense matrix.
expect_dense_derivatives <- function(fit, metric) {
  obs <- with_basis(new_observations(fit))
  obs$has_dispersion <- TRUE
  control <- start_clock(solver_control())
  space <- reml_space(fit$kernel, seq_along(fit$kernel$terms), TRUE, metric)
  values <- runif(length(space$bounds), -0.3, 0.3)
  found <- evaluation(obs, space$at(values), control, TRUE)
  P <- found$project(diag(nrow(obs$x)))
  dense <- vapply(seq_along(values), function(j) {
    at <- function(step) {
      kernel_cross(space$at(replace(values, j, values[j] + step)), obs$x, obs$x)
    }
    change <- (at(1e-5) - at(-1e-5)) / 2e-5
    c(change %*% found$alpha, sum(P * change))
  }, c(found$alpha, 0))
  images <- derivative_images(found, space, values, control)
  for (j in seq_along(values)) {
    testthat::expect_equal(images[, j], dense[, j], tolerance = 1e-5)
  }
}

test_that("derivatives of every radial kernel are its dense differences", {
  set.seed(1)
  frame <- data.frame(u = runif(230), v = rnorm(230), f = gl(115, 2))
  frame <- rbind(frame, frame[1:3, ])
  frame[c("g", "y", "z")] <- list(gl(5, 1, 233), rnorm(233), rnorm(233))
  for (kernel in Filter(has_distance, all_kernels())) {
    fit <- krr_fit(cbind(y, z) ~ ., frame, kernel + kernel_group(~g), 0.3)
    expect_equal(matched_names(fit$kernel), "f")
    expect_dense_derivatives(fit, "isotropic")
    expect_dense_derivatives(fit, "diagonal")
    fit$kernel$factors[[1]]$mixing <- list(columns = 1:2, matrix = diag(2))
    expect_dense_derivatives(fit, "full")
  }
})

test_that("so are those of seasons, of products and of random slopes", {
  set.seed(2)
  frame <- data.frame(t = runif(90, 0, 9), g = gl(9, 10), y = rnorm(90))
  frame$y <- frame$y + rnorm(9)[frame$g] * frame$t
  kernel <- kernel_matern(2, on = ~t) *
    (kernel_periodic(1.3, on = ~t) + kernel_group(~g))
  fit <- krr_fit(y ~ t + (t | g), frame, kernel, 0.3)
  fit$kernel$factors[[2]]$slack <- 0.02
  expect_dense_derivatives(fit, "isotropic")
})
