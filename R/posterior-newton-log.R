# Makes the steps look like the epochs of one solve for alpha, with its history,
# callback, checkpoint and last_solution(). `work` is from step_solver().
# Their `resume` has the problem's `fingerprint`, the `state` and `guess` of the
# next step, and what the solver of the `steps` left.
newton_log <- function(obs, kernel, lambda, solver) {
  control <- solver$control
  n <- nrow(obs$x)
  family <- response_method(obs$response, "identity")(obs$response)
  identity <- system_identity(
    krr_operator(obs$x, kernel, lambda, obs$w), obs$y, obs$design,
    obs$offset, family
  )
  checkpoint <- open_checkpoint(solver$checkpoint, identity)
  delayedAssign("own", fingerprint(identity()))
  resumed <- earlier_resume(checkpoint, solver$x0)
  observe <- observer(control$callback, checkpoint$note, drop_single(obs$y))
  history <- unfinished <- following <- NULL
  resume <- function() c(following, list(fingerprint = own))
  as_solution <- function(alpha, error, status, last) {
    result <- list(
      x = alpha, errors = error, status = status, stages = list(),
      history = continue_history(checkpoint$history, history)
    )
    solution <- new_solution(
      result, list(method = last$method, b = alpha), solver$tol
    )
    if (solution$converged) solution$status <- "converged"
    solution$stages <- last$stages
    if (can_go_on(solution)) solution$resume <- resume()
    solution
  }
  note <- function(state, error, work) {
    alpha <- state$alpha
    if (is.null(work[["resume"]][["x0"]])) {
      kept <- intersect(c("alpha", "b", "eta", "moves"), names(state))
      following <<- list(state = state[kept], guess = state$eta)
    }
    following$steps <<- work[["resume"]]
    record <- list(
      iteration = length(history$epoch) + 1, epoch = work$epochs,
      seconds = now() - control$started, residual = error
    )
    history <<- if (is.null(history)) record else Map(c, history, record)
    unfinished <<- as_solution(alpha, error, "interrupted", work$last)
    is.null(observe) || observe(record, cbind(alpha), resume())
  }
  earlier <- last_solution()
  list(
    start = check_start(checkpoint$x %||% solver$x0, n, ncol(obs$y)),
    resume = if (!is.null(resumed) && identical(resumed$fingerprint, own)) {
      resumed
    },
    begin = function(start) following <<- start[c("state", "guess")],
    note = note,
    finish = function(state, error, work) {
      if (is.null(history)) note(state, error, work)
      unfinished <<- NULL
      as_solution(state$alpha, error, state$status, work$last)
    },
    close = function() {
      interrupted$solution <- unfinished %||% earlier
      checkpoint$flush()
    }
  )
}
