test_that("kernelshap splits a prediction into the parts of an additive fit", {
  skip_if_not_installed("kernelshap")
  set.seed(1)
  d <- example_frame(60)
  kernel <- kernel_matern(on = ~a) + kernel_matern(on = ~b) + kernel_group(~g)
  fit <- krr_fit(y ~ a + b + g, d, kernel, 0.1)
  inputs <- d[c("a", "b", "g")]
  found <- kernelshap::kernelshap(fit, inputs[7, ], inputs, verbose = FALSE)
  terms <- predict(fit, type = "terms")
  expect_close(c(found$S), unname(terms[7, ] - colMeans(terms)), 1e-6)
  expect_close(found$baseline + sum(found$S), predict(fit, d[7, ]), 1e-8)
})
