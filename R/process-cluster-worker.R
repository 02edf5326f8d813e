# What runs on a cluster's workers. An engine may hand any task to any worker,
# so each holds all the features, and a task names its own share of the work.

held_operators <- new.env()

worker_facts <- function() {
  list(
    version = unname(getNamespaceVersion("scrcd")),
    host = Sys.info()[["nodename"]],
    threads = runtime()$threads,
    has_option = !is.null(getOption("scrcd.threads"))
  )
}

worker_hold <- function(key, spec, threads) {
  held_operators[[key]] <- native(
    cpp_hold_kernel(spec, runtime(list(threads = threads)))
  )
  NULL
}

# Did it hold that operator?
worker_release <- function(key) {
  is_held <- !is.null(held_operators[[key]])
  if (is_held) {
    cpp_release_kernel(held_operators[[key]])
    rm(list = key, envir = held_operators)
  }
  is_held
}

# A share of a block's product is a run of rows, and only those travel back.
worker_product <- function(key, share, cols, v, accuracy = 0) {
  if (is.null(held_operators[[key]])) {
    abort("cluster", "A worker joined or restarted after the solve began.")
  }
  image <- native(cpp_share_product(
    held_operators[[key]], share[1], share[2], cols, v, accuracy
  ))
  is_zero <- rowSums(abs(image)) %in% 0
  rows <- if (all(is_zero)) c(1, 1) else range(which(!is_zero))
  list(first = rows[1], values = image[rows[1]:rows[2], , drop = FALSE])
}

worker_map <- function(threads, items, name, arguments) {
  old <- options(scrcd.threads = threads)
  on.exit(options(old))
  lapply(items, function(item) do.call(name, c(list(item), arguments)))
}
