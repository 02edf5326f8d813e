# The driver's side of `solver_control(cluster = )`.

check_cluster <- function(cluster) {
  if (!inherits(cluster, "cluster") || !length(cluster)) {
    abort_argument("cluster", "a cluster of the parallel package", cluster)
  }
  cluster
}

# Runs on a worker. It needs only base R, so it also reaches one without scrcd.
# An interrupt is a reply too: the worker's own loop would send none.
worker_entry <- function(arguments, name, ticket) {
  warnings <- list()
  value <- tryCatch(
    withCallingHandlers(
      do.call(get(name, asNamespace("scrcd")), arguments, quote = TRUE),
      warning = function(warning) {
        warnings[[length(warnings) + 1]] <<- warning
        invokeRestart("muffleWarning")
      }
    ),
    error = identity,
    interrupt = identity
  )
  list(value = value, warnings = warnings, ticket = ticket)
}

abort_worker <- function(k, ...) abort("cluster", "Worker ", k, " ", ...)

abort_dead_worker <- function(k = NULL) {
  abort(
    "cluster", if (is.null(k)) "A worker" else paste("Worker", k),
    " of the cluster has died or cannot be reached. `last_solution()` ",
    "has the iterate so far; pass it as `x0` to go on."
  )
}

# mirai queues work for a worker that has gone, and would wait for ever.
check_connections <- function(cluster) {
  if (inherits(cluster, "miraiCluster")) {
    lost <- length(cluster) - mirai::status(cluster)$connections
    if (isTRUE(lost > 0)) abort_dead_worker()
  }
}

# Has worker k run the package's function `name` on arguments[[k]], and returns
# the replies, unchecked. A dead worker's is NULL.
exchange <- function(cluster, name, arguments) {
  entry <- utils::removeSource(worker_entry)
  environment(entry) <- baseenv()
  ticket <- new_ticket()
  replies <- if (has_sockets(cluster)) {
    is_sent <- vapply(seq_along(arguments), function(k) {
      send_call(cluster[[k]], entry, list(arguments[[k]], name, ticket))
    }, NA)
    lapply(seq_along(arguments), function(k) {
      if (is_sent[k]) receive_value(cluster[[k]])
    })
  } else {
    tryCatch(
      parallel::clusterApply(cluster, arguments, entry, name, ticket),
      error = function(error) abort_dead_worker()
    )
  }
  lapply(seq_along(replies), function(k) {
    reply <- replies[[k]]
    if (!is.null(reply) && !(is.list(reply) && ticket %in% reply$ticket)) {
      abort_worker(k, "answered another task. Make a new cluster.")
    }
    if (inherits(reply$value, "interrupt")) abort_worker(k, "was interrupted.")
    reply
  })
}

# The same, with the workers' warnings and errors raised here.
on_workers <- function(cluster, name, arguments) {
  check_connections(cluster)
  replies <- exchange(cluster, name, arguments)
  lapply(seq_along(replies), function(k) {
    if (is.null(replies[[k]])) abort_dead_worker(k)
    value <- replies[[k]]$value
    for (condition in replies[[k]]$warnings) warning(condition)
    if (inherits(value, "scrcd_error")) stop(value)
    if (inherits(value, "error")) {
      abort_worker(k, "failed: ", conditionMessage(value))
    }
    value
  })
}

# Checks each worker's package, and returns how many threads each should use.
# Without the option scrcd.threads, the workers on a machine share its cores.
worker_threads <- function(cluster) {
  check_connections(cluster)
  settle_sockets(cluster)
  replies <- exchange(
    cluster, "worker_facts", rep(list(list()), length(cluster))
  )
  version <- worker_facts()$version
  for (k in seq_along(replies)) {
    if (is.null(replies[[k]])) abort_dead_worker(k)
    facts <- replies[[k]]$value
    if (inherits(facts, "error")) {
      abort_worker(
        k, "cannot load scrcd ", version, ": ", conditionMessage(facts)
      )
    }
    if (!identical(facts$version, version)) {
      abort_worker(
        k, "on ", facts$host, " has scrcd ", facts$version, ", not ", version,
        "."
      )
    }
  }
  facts <- lapply(replies, `[[`, "value")
  hosts <- vapply(facts, `[[`, "", "host")
  vapply(facts, function(own) {
    sharers <- if (own$has_option) 1 else sum(hosts == own$host)
    max(1, own$threads %/% sharers)
  }, double(1))
}

# lapply(items, <the package's function `name`>, ...), with the items dealt out
# among the workers in runs.
spread <- function(cluster, items, name, ...) {
  keeping_in_step(cluster, {
    threads <- worker_threads(cluster)
    owners <- findInterval(
      (seq_along(items) - 0.5) / length(items),
      c(0, cumsum(threads) / sum(threads))
    )
    jobs <- lapply(seq_along(threads), function(k) {
      own <- items[owners == k]
      list(threads[k], own, name, if (length(own)) list(...))
    })
    unlist(on_workers(cluster, "worker_map", jobs), recursive = FALSE)
  })
}

# Workers have their own threads, and clocks that may differ.
worker_control <- function(control) {
  solver_control(
    max_seconds = max(1e-3, control$max_seconds - now() + control$started),
    max_memory = control$max_memory, progress = FALSE
  )
}
