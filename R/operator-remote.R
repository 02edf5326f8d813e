# An operator whose products the workers of a cluster compute.

# Calls use(A), with A's products spread over the control's cluster, if any.
with_cluster <- function(A, control, use) {
  cluster <- control$cluster
  if (is.null(cluster)) {
    return(use(A))
  }
  if (A$type != "kernel") refuse_cluster(control)
  key <- new_ticket()
  keeping_in_step(
    cluster,
    {
      remote <- remote_operator(A, cluster, key)
      use(remote)
    },
    tidy_up = release_operator(cluster, key)
  )
}

# A, held by the workers under `key`.
remote_operator <- function(A, cluster, key) {
  threads <- worker_threads(cluster)
  edges <- c(0, cumsum(threads)) / sum(threads)
  spec <- A[c("x", "native_kernel")]
  on_workers(cluster, "worker_hold", lapply(threads, function(count) {
    list(key, spec, count)
  }))
  A$type <- "remote"
  A$product <- function(cols, v, accuracy) {
    shares <- lapply(seq_along(threads), function(k) {
      list(key, edges[k + 0:1], cols, v, accuracy)
    })
    image <- matrix(0, A$n, ncol(v))
    for (part in on_workers(cluster, "worker_product", shares)) {
      rows <- part$first - 1 + seq_len(nrow(part$values))
      image[rows, ] <- image[rows, ] + part$values
    }
    image
  }
  A
}

# A failure here must not hide the error that ended the solve. mirai may give a
# quick worker the task of a slow one too, so it is asked until all have let go.
release_operator <- function(cluster, key) {
  try(silent = TRUE, {
    left <- length(cluster)
    for (round in seq_len(if (has_sockets(cluster)) 1 else 10)) {
      check_connections(cluster)
      tasks <- rep(list(list(key)), length(cluster))
      replies <- exchange(cluster, "worker_release", tasks)
      left <- left - sum(vapply(lapply(replies, `[[`, "value"), isTRUE, NA))
      if (left == 0) break
      Sys.sleep(0.02 * (round - 1))
    }
  })
}

refuse_cluster <- function(control) {
  if (!is.null(control$cluster)) {
    abort(
      "argument", "A `cluster` computes the products of a built-in kernel's ",
      "operator, which this call does not use."
    )
  }
}
