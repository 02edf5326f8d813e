#' Recover the iterate of a solve that did not return
#'
#' When Ctrl-C, an error in a callback or a dead worker ends a solver or
#' [krr_fit()], its last iterate is kept. Pass it as `x0` to the same call to
#' go on from there.
#'
#' @return A [scrcd_solution] with the status `"interrupted"`, from the latest
#'   solve that ended so; `NULL` if none has.
#' @examples
#' A <- kernel_operator(scale(quakes[1:4]), kernel_gaussian(2), lambda = 0.01)
#' give_up <- function(state) if (state$epoch == 40) stop("enough")
#' control <- solver_control(callback = give_up)
#' try(cg_solve(A, quakes$stations, control = control))
#' last_solution()
#' cg_solve(A, quakes$stations, x0 = last_solution())
#' @export
last_solution <- function() interrupted$solution

interrupted <- new.env()
