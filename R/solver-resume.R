# How a run goes on from an earlier one. A result that was stopped early, and a
# checkpoint, have a list `resume`:
#   seed      of the set-up, so that the same preconditioner is built again
#   state     the method's own, such as a search direction; see iteration.h
#   withheld  the last iterate, if the result's `x` is another

# The solution in a fit; anything else as it is.
start_of <- function(x0) if (inherits(x0, "scrcd_krr")) x0$solution else x0

check_start <- function(x0, unknowns, columns) {
  x0 <- start_of(x0)
  if (is.null(x0)) {
    return(NULL)
  }
  if (inherits(x0, "scrcd_solution")) x0 <- check_solution(x0)$x
  x0 <- check_matrix(x0, "x0", unknowns)
  if (ncol(x0) != columns) {
    abort(
      "shape", "`x0` must have one column for each right-hand side: ", columns,
      ", not ", ncol(x0), "."
    )
  }
  x0
}

# That of an open checkpoint, or else that of `x0`; NULL if there is none.
earlier_resume <- function(checkpoint, x0) {
  x0 <- start_of(x0)
  if (!is.null(checkpoint[["x"]])) {
    checkpoint[["resume"]]
  } else if (inherits(x0, "scrcd_solution")) {
    check_solution(x0)[["resume"]]
  }
}

# The `x0`, `state`, `seed` and `step_seed` of a run. A job without a random
# set-up `draws_steps_only`.
run_start <- function(solver, job, checkpoint) {
  resume <- earlier_resume(checkpoint, solver$x0)
  x0 <- check_start(
    resume[["withheld"]] %||% checkpoint[["x"]] %||% solver$x0,
    job$unknowns, NCOL(job$b)
  )
  step_seed <- seed_at(solver$seed %||% draw_seed(), x0)
  seed <- if (!isTRUE(job$draws_steps_only)) resume[["seed"]]
  list(
    x0 = x0, state = resume[["state"]], seed = seed %||% step_seed,
    step_seed = step_seed
  )
}

# Runs that each follow the same set.seed() would otherwise repeat their blocks,
# and never reach the coordinates that those miss.
seed_at <- function(seed, x0) {
  if (!any(x0 != 0)) {
    return(seed)
  }
  (seed + as.double(substr(fingerprint(x0), 1, 15))) %% 2^52
}

new_resume <- function(seed, state, withheld = NULL) {
  resume <- list(seed = seed, state = state)
  if (length(withheld)) resume$withheld <- withheld
  resume
}

can_go_on <- function(solution) {
  !solution$converged && solution$status != "stagnated"
}
