#' The result of a solver
#'
#' Every solver returns a list of class `scrcd_solution`. It is plain R data,
#' which [saveRDS()] keeps and later releases open.
#'
#' A solver that does not converge gives a warning of class
#' `scrcd_warning_not_converged`, and returns its last iterate. That is the
#' nearest to the solution in the norm that the method minimises, even where an
#' earlier one had a smaller residual. The iterate of least residual takes its
#' place in two cases: at the level of rounding, and where `A` has no ridge and
#' `x` or its residual has grown so much that `b` appears to lie outside the
#' range of `A`.
#'
#' @section Going on:
#' A result that was stopped early can be passed as `x0`. It carries the search
#' direction or the momentum, and the seed of its pivots, so the same call goes
#' on about as one longer run would have. So does a checkpoint. The set-up is
#' repeated, with up to two more passes over `A`. Passing only the field `x`
#' starts the method afresh from there, which slows conjugate gradients. A
#' result of another system or method is a safe start too.
#'
#' @section Fields:
#' \describe{
#'   \item{`x`}{The solution: a vector, or a matrix if `b` was one.}
#'   \item{`residual`}{`||A x - b|| / ||b||`, recomputed from `x`; the largest
#'     among several right-hand sides. It is `NA` if the solver was stopped with
#'     no time for that.}
#'   \item{`residual_sampled`}{`TRUE` if `residual` comes from the near-linear
#'     product (see [psd_solve()]), whose error was confirmed on sampled exact
#'     rows to be far below `tol`. `FALSE` if it comes from a full pass.}
#'   \item{`converged`}{Whether `residual` is at most `tol`.}
#'   \item{`status`}{`"converged"`, or why the solver stopped: `"max_epochs"`,
#'     `"max_seconds"`, `"stagnated"` (more steps do not help), `"callback"` or
#'     `"interrupted"`.}
#'   \item{`epochs`}{The passes over `A`: `n` of its columns, or one step of
#'     conjugate gradients. Set-up and recomputed residuals are not counted.}
#'   \item{`method`}{The method that ran last.}
#'   \item{`history`}{A data frame with about one row for each epoch:
#'     `iteration`, `epoch`, `seconds` (set-up included) and `residual`, as the
#'     method tracked it. With a `solution` in [solver_control()] it also has
#'     the `error`, and maybe its `bound`. See [plot_history()].}
#'   \item{`stages`}{A data frame with a row for each method that ran: `method`,
#'     `first_epoch`, `rank`, `block_size`, `neighbours`, `trace_error` and,
#'     where the package chose, its `reason`.}
#'   \item{`resume`}{Only in a result that was stopped early: what the method
#'     needs to go on. Its layout is internal.}
#'   \item{`tol`, `format_version`}{The tolerance, and the version of this
#'     layout.}
#' }
#' @param x,object A solver's result.
#' @param ... Must be empty for `summary()`. `print()` ignores it.
#' @return `summary()` returns an object that also prints what was chosen and
#'   why. `print()` returns its argument.
#' @examples
#' A <- kernel_operator(scale(quakes[1:4]), kernel_gaussian(2), lambda = 0.01)
#' solution <- psd_solve(A, quakes$stations)
#' summary(solution)
#' solution$history
#' @name scrcd_solution
NULL

new_solution <- function(result, job, tol) {
  stages <- stage_table(result$stages %||% single_stage(job))
  if (job$method != "auto") stages$method[] <- job$method
  method <- utils::tail(c(job$method, stages$method), 1)
  residual <- if (anyNA(result$errors)) NA_real_ else max(result$errors)
  new_stored(
    list(
      x = shape_like(result$x, job$b),
      converged = isTRUE(residual <= tol),
      status = result$status,
      residual = residual,
      residual_sampled = !is.na(residual) && isTRUE(result[["sampled"]]),
      epochs = max(0, result$history$epoch),
      method = method,
      history = new_history(result$history, method_label(method, job$sampling)),
      stages = stages,
      tol = tol
    ),
    "scrcd_solution"
  )
}

# For a method that has no plan, but only a `block_size`.
single_stage <- function(job) {
  if (is.null(job[["block_size"]])) {
    return(NULL)
  }
  list(list(
    method = job$method, first_epoch = 0, rank = 0L,
    block_size = as.integer(job$block_size), neighbours = 0L, trace_error = 1,
    reason = ""
  ))
}

stage_table <- function(stages) {
  types <- list(
    method = "", first_epoch = 0, rank = 0L, block_size = 0L, neighbours = 0L,
    trace_error = 0, reason = ""
  )
  list2DF(Map(
    function(name, type) vapply(stages, `[[`, type, name), names(types), types
  ))
}

method_label <- function(method, sampling = NULL) {
  label <- switch(method,
    scrcd = "SC-RCD",
    rcd = ,
    cg = ,
    pcg = toupper(method),
    direct = "Cholesky",
    cdpp = "CD++",
    scrcd_lstsq = "SC-RCD for least squares",
    kaczmarz = "Kaczmarz",
    sketch_project = "Sketch-and-project",
    rsn = "Subspace Newton",
    jacsketch = "JacSketch",
    method
  )
  if (method %in% c("scrcd", "rcd") && !is.null(sampling)) {
    label <- paste0(label, " (", sampling, ")")
  }
  label
}

check_solution <- function(solution) {
  check_stored(solution, "The solution", function(solution) {
    all(
      is_finite_doubles(solution$x), is.data.frame(solution$history),
      is.logical(solution$converged), is.character(solution$status),
      is.double(solution$residual), is.list(solution[["resume"]] %||% list())
    )
  })
}

solution_seconds <- function(solution) max(0, solution$history$seconds)

describe_solution <- function(solution) {
  outcome <- if (solution$converged) {
    "converged"
  } else {
    paste0("not converged (", solution$status, ")")
  }
  paste0(
    attr(solution$history, "label"), ", ", outcome, ": residual ",
    format(solution$residual, digits = 2),
    if (isTRUE(solution[["residual_sampled"]])) " (checked on sampled rows)",
    " after ",
    format(solution$epochs, digits = 3),
    if (solution$epochs == 1) " epoch, " else " epochs, ",
    format(solution_seconds(solution), digits = 2), " s"
  )
}

describe_stages <- function(stages) {
  errors <- sprintf(" (trace error %.2g)", stages$trace_error)
  errors[is.na(stages$trace_error)] <- ""
  sizes <- paste0(
    ifelse(stages$rank > 0, paste0(", rank ", stages$rank, errors), ""),
    ifelse(stages$block_size > 0, paste(", block size", stages$block_size), ""),
    ifelse(
      stages$neighbours > 0, paste(",", stages$neighbours, "neighbours"), ""
    )
  )
  lines <- sprintf(
    "From epoch %g: %s%s. %s", stages$first_epoch,
    vapply(stages$method, method_label, ""), sizes, stages$reason
  )
  strwrap(lines, exdent = 2)
}

#' @rdname scrcd_solution
#' @export
print.scrcd_solution <- function(x, ...) {
  x <- check_solution(x)
  cat(
    "Solution for ", format_count(NROW(x$x)), " unknowns",
    if (NCOL(x$x) > 1) paste(" and", ncol(x$x), "right-hand sides"), "\n",
    describe_solution(x), "\n",
    sep = ""
  )
  invisible(x)
}

#' @rdname scrcd_solution
#' @export
summary.scrcd_solution <- function(object, ...) {
  check_no_dots(...)
  structure(
    list(solution = check_solution(object)),
    class = "summary.scrcd_solution"
  )
}

#' @export
print.summary.scrcd_solution <- function(x, ...) {
  print(x$solution)
  writeLines(describe_stages(x$solution$stages))
  invisible(x)
}
