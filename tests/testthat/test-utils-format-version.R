# The fixtures were written by the release that their names give, and are never
# written again: see "Stored results" in CONTRIBUTING.md.
fixture <- function(name) testthat::test_path("fixtures", name)

test_that("version 1 fits, solutions and checkpoints open whole", {
  fit <- readRDS(fixture("fit-v1.rds"))
  x <- cbind(scale(log(iris$Petal.Length)), model.matrix(~ Species - 1, iris))
  expected <- dense_krr(x, iris$Sepal.Length, kernel_gaussian(1), 0.1)
  expect_equal(predict(fit, iris), expected)
  expect_equal(residuals(fit), iris$Sepal.Length - expected)
  expect_equal(
    predict(fit, iris[1:3, ], se.fit = TRUE),
    predict(update(fit), iris[1:3, ], se.fit = TRUE)
  )
  expect_output(print(summary(fit)), "150 rows")

  A <- outer(1:30, 1:30, pmin)
  solution <- readRDS(fixture("solution-v1.rds"))
  expect_output(print(summary(solution)), "SC-RCD \\(local\\), converged")
  expect_identical(psd_solve(A, 1:30 %% 7, x0 = solution)$epochs, 0)

  path <- withr::local_tempfile()
  file.copy(fixture("checkpoint-v1.rds"), path)
  resumed <- cg_solve(A, 1:30 %% 7, control = solver_control(checkpoint = path))
  expect_identical(resumed$history$epoch[6:7], c(5, 5))
  expect_close(resumed$x, solve(A, 1:30 %% 7), 1e-3)
})

test_that("version 2 fits open whole", {
  fits <- readRDS(fixture("fits-v2.rds"))
  learned <- fits$learned
  z <- kernel_coordinates(learned$kernel, scale(trees[1:2]))
  expect_equal(
    predict(learned, trees),
    dense_krr(z, trees$Volume, plain_kernel_of(learned$kernel), learned$lambda)
  )
  expect_equal(predict(learned, trees), fitted(learned))
  expect_output(print(summary(learned)), "a full metric; a transform of")

  for (fit in fits[c("linear", "counts")]) {
    expect_equal(
      predict(fit, mtcars, se.fit = TRUE),
      predict(update(fit), mtcars, se.fit = TRUE)
    )
    expect_equal(vcov(fit), vcov(update(fit)))
  }
  K <- outer(1:20, 1:20, pmin)
  y <- sin(1:20) - mean(sin(1:20))
  expect_equal(
    predict(fits$precomputed, K),
    drop(K %*% solve(K + diag(0.5, 20), y)) + mean(sin(1:20))
  )
})

test_that("solutions of versions 2 and 3 open whole", {
  A <- outer(1:30, 1:30, pmin)
  for (name in c("solution-v2.rds", "solution-v3.rds")) {
    solution <- readRDS(fixture(name))
    expect_output(print(summary(solution)), "CG, converged")
    expect_identical(psd_solve(A, 1:30 %% 7, x0 = solution)$epochs, 0)
  }
})

test_that("a version 2 checkpoint opens whole", {
  path <- withr::local_tempfile()
  file.copy(fixture("checkpoint-v2.rds"), path)
  stored <- readRDS(path)
  resumed <- krr_learn(1:32, (1:32 - 12)^2 %/% 16 + 1:32 %% 3,
    metric = "isotropic", transform = "none", scale = FALSE, intercept = FALSE,
    method = "cg", control = solver_control(checkpoint = path)
  )
  expect_identical(resumed$kernel, stored$learned$kernel)
  expect_identical(resumed$solution$history$epoch[3:4], c(2, 2))
})

test_that("a version 2 fit is not taken for version 1", {
  old <- krr_fit(y ~ x, data.frame(x = 1:5, y = -2:2), lambda = 1)
  old$format_version <- 2L
  expect_identical(old$intercept, 0)
  expect_identical(check_fit(old), replace(old, "format_version", 4L))
})

# Each case has a `fit`, some `new` rows, and what its release `found` there.
test_that("version 3 fits open whole", {
  cases <- readRDS(fixture("fits-v3.rds"))
  for (name in names(cases)) {
    case <- cases[[name]]
    type <- if (is.factor(case$fit$y)) "prob" else "response"
    found <- predict(case$fit, case$new, type,
      se.fit = TRUE, noise = "constant"
    )
    # That release took a plain mean as known.
    if (is.null(case$fit$linear)) {
      fit <- check_fit(case$fit)
      A <- kernel_cross(fit$kernel, fit$x, fit$x) +
        diag(fit$lambda / weights(fit))
      z <- locate(fit, case$new, list(), NULL)$points$x
      left <- 1 - colSums(solve(A, kernel_cross(fit$kernel, fit$x, z)))
      of_mean <- mean_variance(A, weights(fit)) * outer(left, fit$signal_sd)^2
      found$se.fit[] <- sqrt(found$se.fit^2 - c(of_mean))
    }
    expect_equal(found[1:2], case$found, tolerance = 1e-5, label = name)
    expect_equal(logLik(case$fit), case$likelihood, tolerance = 1e-6)
    expect_output(print(summary(case$fit)), "rows")
    expect_equal(nobs(krr_add(case$fit, case$new)), nobs(case$fit) + 3)
  }
  expect_equal(krr_components(cases$bars$fit), cases$bars$components)
  expect_identical(anova(cases$intercepts$fit, cases$bars$fit)$Df, c(NA, 1))
})

test_that("a version 3 checkpoint opens whole", {
  path <- withr::local_tempfile()
  file.copy(fixture("checkpoint-v3.rds"), path)
  stored <- readRDS(path)
  rows <- data.frame(t = 1:32, g = gl(4, 1, 32))
  rows$y <- (1:32 - 12)^2 %/% 16 + 3 * 1:32 %% 4 + 1:32 %% 3
  resumed <- krr_learn(y ~ t + (1 | g), rows,
    scale = FALSE, intercept = FALSE, method = "cg",
    control = solver_control(checkpoint = path)
  )
  learned <- c("factors", "terms")
  expect_identical(resumed$kernel[learned], stored$learned$kernel[learned])
  expect_identical(resumed$solution$history$epoch[3:4], c(2, 2))
})

test_that("a saved fit predicts the same in a new process", {
  skip_on_cran()
  skip_if_not_installed("callr")
  path <- withr::local_tempfile()
  fit <- krr_fit(Species ~ ., iris)
  saveRDS(fit, path)
  found <- callr::r(function(path) {
    loadNamespace("scrcd")
    stats::predict(readRDS(path), datasets::iris, type = "prob")
  }, list(path))
  expect_identical(found, predict(fit, iris, type = "prob"))
})

test_that("a newer version is refused", {
  fit <- replace(krr_fit(dist ~ speed, cars), "format_version", 5L)
  expect_fault(predict(fit, cars), "format version 5.*Update", "version")
  solution <- replace(fit$solution, "format_version", 5L)
  expect_fault(print(solution), "format version 5", "version")
  expect_fault(cg_solve(diag(50), 1:50, solution), "format version 5")
})

test_that("damage gives an error or the right answer, never a crash", {
  system <- withr::with_seed(1, kernel_system(30))
  uses <- list(
    list(
      krr_fit(Volume ~ ., trees), function(x) predict(x, trees, se.fit = TRUE)
    ),
    list(system$operator, function(x) operator_apply(x, system$b)),
    list(rpcholesky(system$matrix, 5), function(x) {
      round(scrcd_solve(system$matrix, system$b, approx = x, tol = 1e-12)$x, 6)
    })
  )
  for (use in uses) {
    expected <- use[[2]](use[[1]])
    for (name in names(use[[1]])) {
      value <- use[[1]][[name]]
      shorter <- if (typeof(value) != "externalptr") value[-1]
      for (damage in list(NULL, "text", NA, shorter, list(1), -1:1)) {
        damaged <- use[[1]]
        damaged[name] <- list(damage)
        found <- try(use[[2]](damaged), silent = TRUE)
        if (inherits(found, "try-error")) next
        expect_equal(found, expected, label = name)
      }
    }
  }
})

test_that("no call modifies its arguments", {
  set.seed(3)
  system <- kernel_system(60, lambda = 1)
  given <- c(
    system, list(x0 = rnorm(60), approx = rpcholesky(system$matrix, 9))
  )
  before <- serialize(given, NULL)
  with(given, {
    others <- list(scrcd_lstsq, kaczmarz_solve, sketch_project)
    for (solver in c(psd_solvers(), others)) {
      solver(matrix, b, x0 = x0)
    }
    sketch_project(matrix, b, B = matrix, Q = matrix[1:2, ])
    scrcd_solve(operator, b, approx = approx)
    pcg_solve(operator, b, approx = approx)
    predict(krr_fit(x, b, weights = abs(x0)), x, se.fit = TRUE)
    list(rpqr(x), sketch_nystrom(matrix, 5), psd_test_system(abs(x0)))
  })
  expect_identical(serialize(given, NULL), before)
})

test_that("a version 1 fit gets its summaries and its units once, on opening", {
  skip_if_not_installed("units")
  frame <- transform(cars, length = units::set_units(sin(1:50), "m"))
  fit <- old <- krr_fit(dist ~ I(speed - mean(speed)) + length, frame)
  old[c("format_version", "has_intercept")] <- list(1L, NULL)
  old$blueprint$records <- NULL
  old$blueprint$variables[[1]] <- quote(I(speed - mean(speed)))
  old$data$length <- frame$length
  new <- transform(frame[1:3, ], length = units::set_units(length, "cm"))
  expect_equal(predict(old, new), fitted(fit)[1:3])
  expect_equal(krr_effects(old)$average, krr_effects(fit)$average)
  expect_equal(logLik(old), logLik(fit))
})
