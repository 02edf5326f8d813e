skip_on_cran()

on_each <- function(cluster, expr) {
  unlist(parallel::clusterCall(cluster, eval, substitute(expr)))
}

expect_clean <- function(cluster) {
  held <- on_each(cluster, length(asNamespace("scrcd")$held_operators))
  testthat::expect_identical(held, integer(length(cluster)))
}

for (engine in c("psock", "mirai")) {
  test_that(paste(engine, "workers give the single-process results"), {
    set.seed(1)
    system <- kernel_system(700, lambda = 1)
    x <- system$x
    fit <- function(...) krr_fit(x, system$b, lambda = 0.1, tol = 1e-9, ...)
    expected <- predict(fit(), x)
    tune <- function(...) {
      withr::with_seed(1, krr_tune(x, system$b, bandwidth = 1, folds = 4, ...))
    }
    for (workers in 1:3) {
      cluster <- local_cluster(engine, workers)
      # Shares follow the threads, so these are uneven.
      threads <- lapply(
        c(2, 1, 1)[1:workers], function(k) list(scrcd.threads = k)
      )
      parallel::clusterApply(cluster, threads, options)
      control <- solver_control(cluster = cluster)
      for (method in c("pcg", "scrcd")) {
        spread <- fit(method = method, rank = 60, control = control)
        expect_close(predict(spread, x, control = control), expected, 1e-7)
      }
      expect_close(
        predict(spread, x[1, ], control = control), expected[1], 1e-7
      )
      expect_equal(tune(control = control)$tuning, tune()$tuning)
      expect_clean(cluster)
    }
    for (solver in psd_solvers(60, 400)) {
      solution <- solver(system$operator, system$b, control = control)
      expect_lt(true_residual(system$matrix, solution$x, system$b), 1e-6)
    }
    expect_fault(psd_solve(diag(2), 1:2, control = control), "`cluster`")
  })

  test_that(paste("a", engine, "cluster outlives an error, but not a death"), {
    set.seed(2)
    system <- kernel_system(300)
    cluster <- local_cluster(engine, 2)
    solve <- function(at_epoch_5) {
      control <- solver_control(cluster = cluster, callback = function(state) {
        if (state$epoch == 5) at_epoch_5()
      })
      cg_solve(system$operator, system$b, control = control)
    }
    expect_error(solve(function() stop("boom")), "boom")
    expect_clean(cluster)

    victim <- on_each(cluster, Sys.getpid())[1]
    expect_fault(solve(function() {
      tools::pskill(victim, tools::SIGKILL)
      Sys.sleep(0.3)
    }), "died", "cluster")
    expect_identical(last_solution()$epochs, 5)
    expect_true(cg_solve(system$operator, system$b, last_solution())$converged)
    if (engine == "psock") expect_clean(cluster[2])
  })

  test_that(paste("a", engine, "worker with the wrong package is named"), {
    cluster <- local_cluster(engine, 1)
    solve <- function() {
      cg_solve(
        kernel_operator(1:3), 1:3, control = solver_control(cluster = cluster)
      )
    }
    on_each(cluster, {
      saved <- .libPaths()
      assign(".lib.loc", .Library, environment(.libPaths))
      options(saved_paths = saved)
    })
    expect_fault(solve(), "Worker 1 cannot load scrcd", "cluster")
    on_each(cluster, {
      .libPaths(getOption("saved_paths"))
      spec <- c(name = "scrcd", version = "0.0.1")
      setNamespaceInfo(loadNamespace("scrcd"), "spec", spec)
    })
    expect_fault(solve(), "Worker 1 on .* has scrcd 0.0.1", "cluster")
  })
}

test_that("any shares that cover the work add up to the product", {
  set.seed(3)
  x <- random_matrix(2500, 2)
  v <- random_matrix(2500, 2)
  K <- plain_kernel(kernel_gaussian(1), x)
  held <- cpp_hold_kernel(kernel_spec(kernel_gaussian(1), x), runtime())
  edges <- c(0, 0.01, 0.3, 0.31, 1)
  for (cols in list(integer(), 1:1500)) {
    used <- if (length(cols)) cols else 1:2500
    for (rough in c(FALSE, TRUE)) {
      parts <- lapply(1:4, function(k) {
        cpp_share_product(held, edges[k], edges[k + 1], cols, v[used, ], rough)
      })
      tolerance <- if (rough) 1e-6 else 1e-13
      expect_close(Reduce(`+`, parts), K[, used] %*% v[used, ], tolerance)
    }
  }
})

test_that("workers take the rough passes that one process would", {
  set.seed(4)
  A <- kernel_operator(random_matrix(4000, 5), kernel_gaussian(2), 0.01)
  b <- rnorm(4000)
  # In later steps the two would round their vectors differently.
  solve_with <- function(...) {
    withr::local_seed(1)
    quietly(psd_solve(A, b, rank = 400, max_epochs = 2, ...))$x
  }
  cluster <- local_cluster("psock", 2)
  spread <- solve_with(control = solver_control(cluster = cluster))
  alone <- solve_with()
  full <- solve_with("pcg")
  expect_lt(max(abs(spread - alone)), 0.01 * max(abs(full - alone)))
})
