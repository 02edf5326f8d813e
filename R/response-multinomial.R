# Classes whose probabilities are the softmax of a score each. The scores of a
# row add up to zero.

#' @rdname krr_families
#' @export
krr_multinomial <- function() {
  structure(class = "family", list(
    family = "krr_multinomial", link = "softmax", linkinv = softmax,
    linkfun = function(mu) centred_rows(log(mu)),
    mu.eta = function(eta) softmax(eta) * (1 - softmax(eta)),
    variance = function(mu) mu * (1 - mu), dispersion = 1,
    dev.resids = function(y, mu, wt) {
      2 * wt * rowSums(y * log(ifelse(y > 0, y / mu, 1)))
    },
    initialize = only_for_this_package("krr_multinomial()")
  ))
}

read_multinomial <- function(problem, name) {
  y <- problem$y
  is_column <- is_vector_shaped(y) && is.atomic(y)
  if (!is_column || (is.numeric(y) && !is_whole(y))) {
    abort(
      "argument", "With `krr_multinomial()`, the response ", backticked(name),
      " must hold one class in each row. Give counts as `weights`."
    )
  }
  if (is.numeric(y) || is.logical(y)) problem$y <- factor(y)
  read_classes(problem, name)
}

# A row of weight zero may have a class that the fit does not know.
class_indicators <- function(y) {
  indicators <- outer(as.integer(y), seq_len(nlevels(y)), `==`) + 0
  `colnames<-`(indicators, levels(y))
}

class_offset <- function(response, offset) {
  classes <- response$classes
  if (NCOL(offset) == 1 && length(classes) == 2) offset <- cbind(0, c(offset))
  if (NCOL(offset) != length(classes)) {
    abort(
      "shape", "`offset` must have a column for each of the ", length(classes),
      " classes, not ", NCOL(offset), "."
    )
  }
  if (setequal(colnames(offset), classes)) {
    offset <- offset[, classes, drop = FALSE]
  }
  centred_rows(unname(offset))
}

class_linearisation <- function(obs, eta) {
  shares <- softmax(eta)
  list(
    gradient = obs$w * (obs$y - shares), weights = obs$w * pmax(shares, 1e-9)
  )
}

# A rare class has next to no curvature, and a plain step would overshoot. The
# coefficients imply probabilities that are 1 + rhs times the present ones, and
# the step takes the slope of the exponential between the two.
class_secant <- function(rhs) {
  rhs <- pmax(rhs, -0.5)
  ifelse(abs(rhs) < 1e-8, 1, rhs / log1p(rhs))
}

class_deviances <- function(obs, eta, w) {
  if (!all(is.finite(eta))) {
    return(rep(Inf, nrow(eta)))
  }
  -2 * w * rowSums(obs$y * log_softmax(eta))
}

# Least squares on the classes, or on what the linear terms leave of them.
class_working_response <- function(obs, first_fit) {
  shares <- softmax(glm_state(obs, design_basis(obs)$Q)$eta)
  is_plain <- all(obs$offset == 0) && ncol(obs$design) == obs$has_intercept
  y <- if (is_plain) 2 * obs$y - 1 else obs$y - shares
  # With the mean curvature in the weights, a ridge is near the family's lambda.
  curvature <- mean(1 - rowSums(shares^2)) / (ncol(shares) - 1)
  list(y = distinct_scores(y), w = obs$w * max(curvature, 1e-3))
}

# Of two, each is the other's negative.
distinct_scores <- function(y) if (ncol(y) == 2) y[, 2, drop = FALSE] else y

# As moment_match(), for the log odds of each row's own class. In other
# directions a row is taken to lie where the other rows expect it.
class_moment_match <- function(obs, fit) {
  own <- own_class(obs$y, linearise(obs, fit$eta)$weights)
  sizes <- rowSums(own$direction^2)
  odds <- rowSums(obs$y * class_log_odds(fit$eta))
  held_out <- odds + rowSums(own$direction * (fit$held_out - fit$eta))
  events <- list(
    y = cbind(rep(1, length(odds))), w = obs$w, offset = 0,
    response = new_response(list(family = stats::binomial()))
  )
  found <- moment_match(events, list(
    eta = odds, held_out = held_out, variance = fit$variance * sizes,
    lambda = fit$lambda, dispersion = 1, trend = 0
  ))
  y <- fit$held_out + (found$y[, 1] - held_out) * own$direction / sizes
  list(y = distinct_scores(y - obs$offset - fit$trend), w = found$w * sizes)
}

# A class that a fold lacks would have no finite intercept, and its error would
# grow with every step. So it gets half a row.
class_path <- function(obs, ...) {
  is_absent <- colSums(obs$y) == 0
  obs$y[, is_absent] <- 0.5 / nrow(obs$y)
  obs$y <- obs$y / rowSums(obs$y)
  family_path(obs, ...)
}

# The chances of a likelier class than each row's own, and of that one too.
class_places <- function(rows, scores) {
  y <- rows$y
  shares <- softmax(scores)
  ranks <- t(apply(-shares, 1, rank, ties.method = "first"))
  likelier <- rowSums(shares * (ranks < rowSums(y * ranks)))
  list(likelier, likelier + rowSums(y * shares))
}

class_shares <- function(response, scores) {
  `dimnames<-`(softmax(scores), list(NULL, response$classes))
}

multinomial_response_methods <- list(
  parent = "glm", shown = c("accuracy", "r.squared", "deviance"),
  types = classes_response_methods$types,
  class = classes_response_methods$class,
  task = classes_response_methods$task, is_coupled = TRUE,
  read = read_multinomial, targets = class_indicators, offset = class_offset,
  prob = class_shares, inverse_link = class_shares,
  slope = function(response, scores) response$mu.eta(scores),
  deviances = class_deviances, linearise = class_linearisation,
  secant = class_secant,
  null = class_null_state, path = class_path, working = class_working_response,
  step_solver = class_step_solver, held_out_solver = class_held_out_solver,
  matched = class_moment_match, places = class_places,
  guess = function(obs) {
    obs$response$linkfun((obs$w * obs$y + 1 / ncol(obs$y)) / (obs$w + 1))
  },
  null_weights = function(obs, null = glm_state(obs, design_basis(obs)$Q)) {
    mean_curvature <- (1 - rowSums(softmax(null$eta)^2)) / (ncol(obs$y) - 1)
    obs$w * pmax(mean_curvature, 1e-3)
  },
  residuals = function(rows, scores, type) {
    own <- cbind(rowSums(rows$y * softmax(scores)))
    sqrt(rows$w * if (type == "pearson") (1 - own) / own else -2 * log(own))
  },
  observe = function(posterior, at, errors) {
    noisy <- at$scores + errors - log(stats::rexp(length(errors)))
    scores_as(posterior$response, noisy, "class")
  },
  quality = function(obs, eta) {
    c(family_quality(obs, eta), list(accuracy = class_accuracy(obs, eta)))
  },
  log_likelihood = function(posterior, fit) {
    state <- fitted_state(posterior, fit)
    (length(state$eta) - nrow(state$eta)) * log(posterior$lambda) / 2 -
      penalised_deviance(posterior, posterior$lambda, state)
  },
  details = function(response) "Family: multinomial, softmax link"
)
