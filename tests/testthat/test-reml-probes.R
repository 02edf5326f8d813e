test_that("probes estimate the trace, and a low-rank root steadies them", {
  # The probes must owe nothing to data that were drawn from a common seed.
  set.seed(1)
  frame <- data.frame(u = runif(400), t = runif(400, 0, 9), g = rep(1:20, 20))
  frame[c("y", "w")] <- list(rnorm(400), rep(1:2, 200))
  kernel <- 1e4 * kernel_matern(0.3, on = ~u) + kernel_group(~g) +
    1e4 * kernel_periodic(1, on = ~t)
  fit <- krr_fit(y ~ u + t, frame, kernel, 1, w, linear = ~1)
  term <- sum_of_terms(fit$kernel, 1)
  P <- solve(kernel_matrix(fit$x, kernel = fit$kernel) + diag(1 / weights(fit)))
  P <- P - tcrossprod(rowSums(P)) / sum(P)
  exact <- sum(P * 1e4 * plain_kernel(kernel_matern(0.3), cbind(frame$u)))
  obs <- with_basis(new_observations(fit))
  control <- start_clock(solver_control())
  traces <- vapply(c(0, 100), function(rank) {
    probes <- trace_probes(obs, fit$kernel, rank, control)
    sampled_evaluation(obs, fit$kernel, control, probes)$image(term)[-(1:400)]
  }, double(16))
  errors <- apply(traces, 2, sd) / 4
  expect_lt(max(abs(colMeans(traces) - exact) / errors), 3.5)
  expect_lt(errors[2], 0.1 * exact)
  expect_lt(errors[2], errors[1] / 2)
})

test_that("probes that may have moved the estimates far give a warning", {
  expect_silent(warn_of_noisy_probes(list(probe_share = c(0.06, NA))))
  expect_warning(
    warn_of_noisy_probes(list(probe_share = c(0.06, 9))), "by 3 standard",
    class = "scrcd_warning_approximate"
  )
})
