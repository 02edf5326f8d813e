# The choice of a plan, from made-up decays. Nothing is solved here.

# A data frame of the plans in turn. `decay` is the share of the trace that each
# rank leaves.
plans_for <- function(A, decay, budget = 1e10, tol = 1e-6, known = 1000,
                      far_shares = 1) {
  A <- as_operator(A)
  plans <- native(cpp_plans(
    A, list(traces = A$n * decay(0:known), far_shares = far_shares),
    list(columns = 1, tol = tol, budget = budget), runtime()
  ))
  do.call(rbind, lapply(plans, list2DF))
}

cloud_operator <- function(n, lambda, p = 8, kernel = kernel_gaussian(2)) {
  set.seed(1)
  kernel_operator(matrix(stats::rnorm(n * p), n), kernel, lambda)
}

fast_decay <- function(rank) exp(-rank / 40)
slow_decay <- function(rank) (1 + rank / 20)^-0.5

test_that("small systems are factored, and sparse ones iterated at once", {
  small <- plans_for(cloud_operator(500, 0.01), fast_decay, known = 100)
  expect_identical(small$method[1], "direct")
  expect_match(small$reason[1], "cheaper than iterating")

  skip_if_not_installed("Matrix")
  sparse <- plans_for(Matrix::Diagonal(20000, 2), slow_decay)
  expect_identical(sparse$description[1], "diagonal PCG")
})

test_that("the decay decides between low rank and neighbours", {
  A <- cloud_operator(20000, 1e-3)
  fast <- plans_for(A, fast_decay)
  expect_identical(fast$description[1], "low-rank PCG")
  expect_lt(fast$rank[1], 1000)
  expect_match(fast$reason[1], "predicts.*low-rank PCG.*SC-RCD")

  slow <- plans_for(A, slow_decay)
  expect_gt(slow$neighbours[1], 0)
  expect_false("low-rank PCG" %in% slow$description)
})

test_that("many noisy rows with a narrow kernel get neighbours", {
  # Each pivot explains a hundred rows, and leaves the others as they were.
  A <- cloud_operator(2e5, 2, kernel = kernel_matern(0.5))
  plans <- plans_for(A, function(rank) exp(-rank / 2000),
    tol = 1e-4, far_shares = exp(-(0:2000) / 100)
  )
  expect_identical(plans$description[1], "PCG with neighbours")
})

test_that("a kernel whose tiles can be skipped keeps its neighbours", {
  first <- function(bandwidth, budget = 1e10) {
    A <- cloud_operator(8e5, 2, p = 4, kernel = kernel_matern(bandwidth))
    plans_for(A, function(rank) exp(-rank / 8000), budget,
      tol = 1e-4, far_shares = exp(-(0:2000) / 400)
    )[1, ]
  }
  narrow <- first(0.03)
  expect_identical(narrow$description, "PCG with neighbours")
  expect_lt(narrow$bytes, 2e9)
  # Only a product skips them, and only SC-RCD is as fast in little memory.
  expect_identical(first(0.5)$description, "SC-RCD")
  expect_identical(first(0.5, budget = 5e8)$description, "SC-RCD")
})

test_that("the survey measures how much of a row lies beyond its neighbours", {
  # Each row has `copies` entries of 1, and no others.
  far_shares <- function(copies, neighbours) {
    A <- kernel_operator(1:60000 %% (60000 / copies), kernel_gaussian(0.01), 1)
    settings <- list(columns = 1, tol = 1e-6, budget = 1e9, seed = 1)
    shares <- native(cpp_survey(A, settings, runtime()))$far_shares
    shares[pmin(neighbours + 1, length(shares))]
  }
  shares <- c(0.1, 0.5, 0.75, 1.5)
  for (copies in c(200, 1500)) {
    found <- far_shares(copies, copies * shares)
    expect_lt(max(abs(found - pmax(1 - shares, 0))), 0.05)
  }
})

test_that("a few pivots that explain little do not end the factor", {
  A <- cloud_operator(20000, 1e-3)
  lumpy <- function(rank) slow_decay(rank - pmin(pmax(rank - 2, 0), 3) * 0.9999)
  expect_gt(plans_for(A, lumpy)$rank[1], plans_for(A, slow_decay)$rank[1] / 2)
})

test_that("a smaller ridge takes a larger rank", {
  rank_at <- function(lambda) {
    plans_for(cloud_operator(20000, lambda), fast_decay)$rank[1]
  }
  expect_true(all(diff(vapply(10^c(0, -2, -4), rank_at, 0L)) > 0))
})

test_that("without a ridge only SC-RCD and Cholesky are planned", {
  plans <- plans_for(cloud_operator(20000, 0), fast_decay)
  expect_setequal(plans$method, c("scrcd", "direct"))
})

test_that("every plan fits its budget", {
  A <- cloud_operator(20000, 1e-3)
  for (budget in 10^(5:9)) {
    for (decay in list(fast_decay, slow_decay)) {
      expect_lte(max(plans_for(A, decay, budget)$bytes), budget)
    }
  }
  # Without a ridge there is no preconditioner to fall back on.
  singular <- cloud_operator(20000, 0)
  expect_fault(plans_for(singular, fast_decay, 1e5), "needs", "memory")
})

test_that("a large plan leaves most of a large budget alone", {
  A <- cloud_operator(5e5, 0.5, kernel = kernel_matern(2))
  decay <- function(rank) (1 + rank / 20)^-0.4
  plan <- plans_for(A, decay, 2e10, 1e-4, known = 3000)[1, ]
  expect_match(plan$description, "without a stored factor")
  expect_gt(8 * 5e5 * plan$rank, 1e10)
  expect_lt(plan$bytes, 2e9)
})
