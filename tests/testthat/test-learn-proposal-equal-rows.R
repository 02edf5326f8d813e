# Rows drawn with replacement from a finite population, as are the new ones.
drawn_rows <- function(n, labels = identity) {
  population <- data.frame(V1 = stats::runif(400), V2 = stats::runif(400))
  signal <- sin(5 * population$V1) + population$V2
  population$y <- labels(stats::rnorm(400, signal, 0.4))
  rows <- sample(400, 2 * n, replace = TRUE)
  list(
    train = population[rows[1:n], ], test = population[rows[-(1:n)], ],
    is_seen = rows[-(1:n)] %in% rows[1:n]
  )
}

learned_with_copies <- function(...) {
  testthat::expect_message(
    fit <- krr_learn(...),
    class = "scrcd_message_copies"
  )
  fit
}

test_that("the kernel is 1 where all features are equal", {
  x <- rbind(c(0, 1), c(-0, 1), c(1, 0), c(0, 1 + 2e-16), c(1, 0), c(0, -1))
  kernel <- 0 * kernel_linear() + 2 * new_kernel("equal")
  expected <- 2 * (as.matrix(stats::dist(x)) == 0)
  expect_equal(kernel_matrix(x, kernel = kernel), unname(expected))
  custom <- kernel_custom(tcrossprod) + 2 * new_kernel("equal")
  expect_equal(
    kernel_matrix(x, kernel = custom), unname(expected) + tcrossprod(x)
  )
  grid <- as.matrix(expand.grid(rep(list(c(-1, 0, 1, 2)), 9))) + 0
  expect_equal(anyDuplicated(row_hashes(grid)), 0)
})

test_that("copies of old rows are predicted by them, and others as before", {
  set.seed(1)
  data <- drawn_rows(300)
  fit <- learned_with_copies(y ~ ., data$train)
  expect_lt(test_rmse(fit, data$test[data$is_seen, ]), 0.1)
  expect_lt(test_rmse(fit, data$test[!data$is_seen, ]), 0.47)
  expect_equal(sigma(fit), 0.4, tolerance = 0.25)
  expect_equal(predict(fit, data$train), fitted(fit), tolerance = 1e-6)
  expect_match(fit$candidates$kernel[fit$candidates$chosen], "equal rows")
  expect_output(print(summary(fit)), "equal\\s+rows\\s+share")
  again <- krr_fit(y ~ ., data$train, fit$kernel, fit$lambda)
  expect_equal(fitted(again), fitted(heaviest(fit)), tolerance = 1e-4)
  limits <- predict(fit, data$test, interval = "prediction")
  expect_covers(limits[!data$is_seen, ], data$test$y[!data$is_seen], 0.07)
  expect_equal(dim(simulate(fit, 2)), c(300, 2))
  expect_true("equal" %in% krr_components(fit)$term)
  withr::local_pdf(NULL)
  expect_no_error(plot(fit, "terms"))
})

test_that("effects and relevance leave the shared noise out", {
  set.seed(2)
  data <- drawn_rows(300)$train
  data$idle <- factor((data$V1 * 1e4) %% 1 > 0.5)
  fit <- learned_with_copies(y ~ ., data)
  expect_lt(fit$relevance[["idle"]], 0.25)
  effects <- krr_effects(fit, se = TRUE)
  smooth_at <- function(level) {
    terms <- predict(fit, transform(data, idle = level), "terms")
    rowSums(terms[, colnames(terms) != "equal", drop = FALSE])
  }
  expect_equal(
    effects$pointwise[, "idleTRUE"], smooth_at("TRUE") - smooth_at("FALSE")
  )
  expect_lt(abs(effects$average[["V2"]] - 1), 3 * effects$se[["V2"]])
  expect_lt(effects$se[["V2"]], 0.3)
  new <- replace(data[1:2, ], "idle", list(c("other", "TRUE")))
  expect_no_error(predict(fit, new, se.fit = TRUE, allow.new.levels = TRUE))
})

test_that("classes grow sure of copies, with and without a family", {
  for (family in list(NULL, stats::binomial(), krr_multinomial())) {
    set.seed(3)
    data <- drawn_rows(300, function(y) factor(y > stats::median(y)))
    fit <- learned_with_copies(y ~ ., data$train, family = family)
    is_glm <- identical(family$family, "binomial")
    chances <- predict(fit, data$test, if (is_glm) "response" else "prob")
    if (is_glm) chances <- cbind(1 - chances, chances)
    losses <- -log(chances[cbind(1:300, data$test$y)])
    expect_lt(mean(losses[data$is_seen]), 0.2)
    expect_lt(mean(losses[!data$is_seen]), 0.65)
  }
})

test_that("replicates, whole copies and sampled-up classes get no such term", {
  set.seed(4)
  data <- drawn_rows(300)$train
  replicates <- transform(data, y = sin(5 * V1) + stats::rnorm(300, sd = 0.4))
  distinct <- unique(data)
  classes <- transform(distinct, y = factor(y > stats::quantile(y, 0.8)))
  again <- sample(which(classes$y == TRUE), 40, replace = TRUE)
  raised <- rbind(classes, classes[again, ])
  for (frame in list(replicates, rbind(distinct, distinct), raised)) {
    expect_false(has_shared_noise(krr_learn(y ~ ., frame)$kernel))
  }
})

test_that("an iterative solve with the term agrees with the dense one", {
  set.seed(5)
  x <- random_matrix(2500, 4)[sample(2500, 3000, replace = TRUE), ]
  y <- sin(x[, 1]) + stats::rnorm(3000, sd = 0.1)
  kernel <- kernel_matern(2) + 0.05 * new_kernel("equal")
  fit <- krr_fit(x, y, kernel, 0.01, scale = FALSE, method = "pcg", tol = 1e-9)
  A <- plain_kernel(kernel_matern(2), x) + diag(0.01, 3000) +
    0.05 * outer(x[, 1], x[, 1], `==`)
  expect_close(A %*% coef(fit), cbind(y - mean(y)), 1e-7)
})

test_that("one pair of twins in a small table earns no term", {
  for (seed in 1:3) {
    set.seed(seed)
    fit <- expect_silent(krr_learn(Volume ~ ., trees))
    expect_false(has_shared_noise(fit$kernel))
  }
})

test_that("time that runs out before a family's twins are judged is no error", {
  set.seed(1)
  x <- runif(60)[c(1:60, 1:30)]
  control <- start_clock(solver_control())
  problem <- problem_from_xy(
    x, rpois(90, 3), NULL, na.omit, control,
    new_model(kernel_matern(), TRUE, TRUE, NULL, poisson())
  )
  search <- new_search(learning_settings(NULL, "auto", "auto"), control)
  holder <- among_twins(first_candidate(problem, search), search)
  search$control$max_seconds <- 0
  expect_null(with_shared_noise(judged(holder, search), search))
})
