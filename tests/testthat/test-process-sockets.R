skip_without_signals()

test_that("replies that are stale or cut short do not confuse a solve", {
  cluster <- local_cluster("psock", 2)
  send_call(cluster[[1]], identity, list("stale"))
  send_call(cluster[[2]], seq, list(0.5, 1e5))
  readBin(cluster[[2]]$con, "raw", 1001)
  A <- kernel_operator(1:30, lambda = 1)
  solution <- cg_solve(A, 1:30, control = solver_control(cluster = cluster))
  expect_close(solution$x, solve(as.matrix(A), 1:30), 1e-5)
  expect_identical(parallel::clusterApply(cluster, 1:2, `-`), list(-1L, -2L))
})

test_that("a stopped cluster is an error, whatever took its connection", {
  cluster <- local_cluster("psock", 1)
  impostor <- withr::local_connection(rawConnection(raw(), "wb"))
  stopped <- cluster
  stopped[[1]]$con[] <- as.integer(impostor)
  control <- solver_control(cluster = stopped)
  expect_fault(
    cg_solve(kernel_operator(1:3), 1:3, control = control), "died", "cluster"
  )
  expect_length(rawConnectionValue(impostor), 0)
})

test_that("Ctrl-C that reaches the workers too leaves them usable", {
  folder <- withr::local_tempdir()
  driver <- callr::r_bg(function(folder) {
    Sys.unsetenv("_R_CHECK_LIMIT_CORES_")
    cluster <- parallel::makePSOCKcluster(2, master = "127.0.0.1")
    on.exit(parallel::stopCluster(cluster))
    control <- scrcd::solver_control(cluster = cluster)
    # Each worker leaves its process id as it begins a slow product.
    slow_down <- function(mark, seconds) {
      delay <- bquote({
        file.create(paste0(.(mark), Sys.getpid()))
        Sys.sleep(.(seconds))
      })
      trace("worker_product", delay, where = asNamespace("scrcd"))
    }
    held <- function(k) k + length(asNamespace("scrcd")$held_operators)
    Map(c("driver", "all"), c(2, 100), f = function(round, seconds) {
      mark <- file.path(folder, round)
      parallel::clusterCall(cluster, slow_down, mark, seconds)
      stopped <- function(condition) 0
      ending <- tryCatch(
        scrcd::cg_solve(scrcd::kernel_operator(1:30), 1:30, control = control),
        interrupt = stopped, scrcd_error_cluster = stopped
      )
      c(ending, unlist(parallel::clusterApply(cluster, 1:2, held)))
    })
  }, list(folder))
  withr::defer(driver$kill_tree())
  for (round in c("driver", "all")) {
    wait_until(function() length(dir(folder, round)) == 2)
    workers <- as.integer(sub(round, "", dir(folder, round)))
    signalled <- c(driver$get_pid(), if (round == "all") workers)
    tools::pskill(signalled, tools::SIGINT)
  }
  driver$wait(30000)
  expect_equal(driver$get_result(), list(driver = 0:2, all = 0:2))
})

test_that("a worker that alone is interrupted is named", {
  cluster <- local_cluster("psock", 1)
  # In recent versions of R, a local worker hears the signal only in a sleep.
  interrupt_self <- function(item) {
    system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
    Sys.sleep(30)
  }
  environment(interrupt_self) <- baseenv()
  expect_fault(
    spread(cluster, list(1), interrupt_self), "Worker 1 was interr", "cluster"
  )
  expect_identical(parallel::clusterCall(cluster, sqrt, 4), list(2))
})

test_that("a worker that an interrupt ends is named", {
  cluster <- local_cluster("psock", 2)
  victim <- parallel::clusterCall(cluster, Sys.getpid)[[2]]
  control <- solver_control(cluster = cluster, callback = function(state) {
    tools::pskill(victim, tools::SIGKILL)
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(30)
  })
  expect_warning(
    tryCatch(
      cg_solve(kernel_operator(1:30), 1:30, control = control),
      interrupt = identity
    ),
    "Worker 2 did not survive"
  )
  expect_identical(parallel::clusterCall(cluster[1], sqrt, 4), list(2))
})
