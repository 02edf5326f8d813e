# Checks a method's options, and turns them into the plan that C++ follows.

block_options <- c("block_size", "sampling", "accelerate", "replace", "inner")
pcg_options <- c("shift", "neighbours", "preconditioner")

method_options <- list(
  auto = c("rank", "approx", pcg_options, block_options),
  scrcd = c("rank", "approx", block_options),
  pcg = c("rank", "approx", pcg_options),
  rcd = block_options,
  cg = character(),
  direct = character()
)

# Returns the method. An option that only one method has selects that method.
check_method_options <- function(method, options) {
  method <- check_choice(method, "method", names(method_options))
  given <- names(Filter(Negate(is.null), options))
  if (method == "auto" && any(block_options %in% given)) method <- "scrcd"
  if (method == "auto" && any(pcg_options %in% given)) method <- "pcg"
  context <- if (method != "auto") paste(" for method", quoted(method))
  check_names(options, method_options[[method]], context)
  method
}

psd_plan <- function(A, columns, solver) {
  method <- solver$method
  options <- solver$options
  if (method == "rcd") options$rank <- 0
  c(
    list(
      method = method,
      rank = check_size(options$rank, "rank", A$n, least = 0),
      budget = spare_memory(A, columns, solver$control)
    ),
    pcg_plan(options, A$n),
    block_plan(options, A$n, if (method == "rcd") "diagonal" else "local"),
    approx_plan(options, A$n, method)
  )
}

pcg_plan <- function(options, n) {
  shift <- options$shift
  list(
    shift = if (is.null(shift)) 0 else check_number(shift, "shift", TRUE),
    neighbours = check_size(options$neighbours %||% 0, "neighbours", n, 0)
  )
}

block_plan <- function(options, n, default_sampling) {
  sampling <- check_choice(
    options$sampling, "sampling",
    union(default_sampling, c("local", "diagonal", "uniform"))
  )
  replace <- check_flag(options$replace %||% FALSE, "replace")
  if (replace && sampling == "local") {
    abort(
      "argument", "`replace = TRUE` needs `sampling = \"diagonal\"` or ",
      "`\"uniform\"`: local blocks are a partition."
    )
  }
  list(
    block_size = check_size(options$block_size, "block_size", n),
    sampling = sampling,
    accelerate = check_flag(
      options$accelerate %||% (sampling == "local"), "accelerate"
    ),
    replace = replace,
    inner = check_choice(options$inner, "inner", c("direct", "cg"))
  )
}

approx_plan <- function(options, n, method) {
  if (is.null(options$approx)) {
    return(NULL)
  }
  approx <- check_approx(options$approx, n)
  if (!is.null(options$rank) && options$rank != ncol(approx$factor)) {
    abort("argument", "Give `rank` or `approx`, not both.")
  }
  needs_pivots <- method != "pcg" || isTRUE(options$neighbours > 0)
  if (needs_pivots && is.null(approx$pivots)) {
    abort(
      "argument", "`approx` has no pivots, so only `pcg_solve()` without ",
      "`neighbours` can use it."
    )
  }
  list(factor = approx$factor, pivots = approx$pivots)
}

# The bytes left for a method after the operator and the iterates.
spare_memory <- function(A, columns, control) {
  fixed <- operator_bytes(A) + 8 * 22 * A$n * columns
  budget <- memory_budget(control, 3 * fixed + 56 * A$n^2)
  check_memory(fixed, "This solve", budget = budget) - fixed
}
