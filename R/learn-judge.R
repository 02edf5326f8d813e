# Whether one candidate beats another.

# The challenger has to win by `margin` standard errors. What `max_seconds` left
# without a score loses.
winner <- function(holder, challenger, margin = 0) {
  if (is.null(challenger$criteria)) {
    return(holder %||% challenger)
  }
  if (is.null(holder$criteria)) {
    return(challenger)
  }
  wins <- gains_by(holder$criteria, challenger$criteria, margin)
  if (wins) challenger else holder
}

gains_by <- function(before, after, margin) {
  score_gain(before, after) > margin * gain_error(before, after)
}

# What a form with more parameters has to win by.
richer_margin <- 0.5

# A term makes every product dearer, so it has to gain more than a trifle.
earns_term <- function(before, after) {
  !is.null(after$criteria) && score_gain(before$criteria, after$criteria) >
    0.01 + gain_error(before$criteria, after$criteria)
}

does_harm <- function(before, after) {
  is.null(after$criteria) || score_gain(after$criteria, before$criteria) >
    0.005 + gain_error(before$criteria, after$criteria)
}
