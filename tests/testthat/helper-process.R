# Child R processes, for tests with real signals and limits.

wait_until <- function(is_ready, seconds = 60) {
  deadline <- Sys.time() + seconds
  while (!is_ready()) {
    if (Sys.time() > deadline) stop("Timed out.")
    Sys.sleep(0.02)
  }
}

skip_without_signals <- function() {
  testthat::skip_on_cran()
  testthat::skip_on_os("windows")
  testthat::skip_if_not_installed("callr")
}

# Runs `work` in a child with x and y at hand, and sends it SIGINT after a
# while. Returns the seconds until it noticed, and what `after` then gives. If
# `work` calls ready(), that while starts only then.
interrupt_child <- function(work, after = NULL, prepare = NULL, delay = 0.7) {
  started <- tempfile()
  on.exit(unlink(started))
  child <- callr::r_bg(function(prepare, work, after, started) {
    scope <- new.env(parent = asNamespace("scrcd"))
    set.seed(1)
    scope$x <- matrix(stats::rnorm(6e4 * 8), ncol = 8)
    scope$y <- sin(scope$x[, 1])
    scope$ready <- function() file.create(started)
    eval(prepare, scope)
    if (!"ready" %in% all.names(work)) scope$ready()
    noticed <- tryCatch(is.null(eval(work, scope)), interrupt = function(e) {
      as.double(Sys.time())
    })
    list(noticed = noticed, after = eval(after, scope))
  }, list(substitute(prepare), substitute(work), substitute(after), started))
  on.exit(child$kill(), add = TRUE)
  wait_until(function() file.exists(started) || !child$is_alive())
  Sys.sleep(delay)
  sent <- as.double(Sys.time())
  child$interrupt()
  child$wait(60000)
  result <- child$get_result()
  testthat::expect_type(result$noticed, "double")
  list(seconds = result$noticed - sent, after = result$after)
}

local_cluster <- function(engine, workers, env = parent.frame()) {
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  withr::local_envvar(R_LIBS = libraries, `_R_CHECK_LIMIT_CORES_` = NA)
  if (engine == "mirai") {
    testthat::skip_if_not_installed("mirai", "2.0.0")
    cluster <- mirai::make_cluster(workers)
  } else {
    withr::local_options(socketOptions = "no-delay")
    cluster <- parallel::makePSOCKcluster(workers,
      # Test files run side by side, and a seed would give them one port.
      master = "127.0.0.1", port = 11000 + Sys.getpid() %% 1000,
      rscript_args = c("-e", shQuote("options(socketOptions = 'no-delay')"))
    )
  }
  withr::defer(for (k in if (engine == "mirai") 1 else seq_len(workers)) {
    nodes <- if (engine == "mirai") cluster else cluster[k]
    if (inherits(try(parallel::stopCluster(nodes), TRUE), "try-error")) {
      close(nodes[[1]]$con)
    }
  }, env)
  cluster
}

# marginaleffects 1.0.0 takes this operator from base R, which has it from 4.4.
skip_without_marginaleffects <- function(frame = parent.frame()) {
  testthat::skip_if_not_installed("marginaleffects", "0.25.0")
  if (getRversion() < "4.4.0") {
    operator <- list2env(list(`%||%` = rlang::`%||%`))
    withr::local_environment(operator, .local_envir = frame)
  }
}
