test_that("a stand-in moves the held-out eta as the row's likelihood does", {
  y <- c(0, 1, 3, 40)
  held_out <- c(1, -2, 0.5, 3)
  variance <- c(2, 1, 0.5, 0.1)
  moments <- function(k) {
    density <- function(eta, power) {
      eta^power * dpois(y[k], exp(eta)) *
        dnorm(eta, held_out[k], sqrt(variance[k]))
    }
    raw <- vapply(0:2, function(power) {
      integrate(density, -8, 5, power, subdivisions = 1e3, rel.tol = 1e-9)$value
    }, 0)
    mode <- optimize(function(eta) log(density(eta, 0)), c(-3, 4),
      maximum = TRUE
    )$maximum
    c(mode, raw[2] / raw[1], raw[3] / raw[1] - (raw[2] / raw[1])^2)
  }
  expected <- vapply(1:4, moments, double(3))
  obs <- list(
    y = cbind(y), w = rep(1, 4), offset = 0,
    response = new_response(list(y = y, family = poisson()))
  )
  found <- moment_match(obs, list(
    eta = expected[1, ], held_out = held_out, variance = variance / 2,
    lambda = 0.5, dispersion = 1, trend = 0
  ))
  precision <- 1 / variance + found$w
  expect_close(1 / precision, expected[3, ], 1e-3)
  expect_close(
    (held_out / variance + found$w * found$y) / precision, expected[2, ], 1e-3
  )
})

test_that("counts over a wide range are learned by their deviance", {
  set.seed(1)
  truth <- function(x) -1 + 1.5 * sin(4 * x[, 1]) + x[, 2]
  x <- random_matrix(500, 4)
  y <- rpois(500, exp(truth(x)))
  fit <- krr_learn(x, y, family = poisson())
  candidates <- fit$candidates
  expect_identical(candidates$loss[which.min(candidates$score)], "deviance")
  again <- krr_fit(x, y, fit$kernel, fit$lambda, family = poisson())
  expect_close(fitted(again), fitted(heaviest(fit)), 1e-5)
  expect_null(fit$solution$learned$search)
})
