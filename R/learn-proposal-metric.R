# Proposals for the distance between rows: a bandwidth for each feature, a
# transform of each, and a mixing of them.

# A richer metric, or a trend, that lost narrowly is still the better start: it
# may win once it has had these further steps.
stepping_stone <- function(best, search) {
  stones <- Filter(function(other) {
    has_states(other) && identical(other$sites$x, best$sites$x) &&
      !wins(best, other, richer_margin)
  }, search$tried)
  stones[[length(stones)]]
}

diagonal_proposal_methods <- list(
  applies = function(best, search) {
    asked <- search$settings$metric
    asked != "isotropic" &&
      (asked != "auto" || max(first_features(best)$groups) > 1)
  },
  margin = function(best, search) {
    if (search$settings$metric == "auto") richer_margin else -Inf
  },
  propose = function(best, search) attempt(best, search, metric = "diagonal")
)

transform_proposal_methods <- list(
  applies = function(best, search) {
    search$settings$transform == "auto" && !is.null(first_features(best)$warp)
  },
  propose = function(best, search) {
    attempt(stepping_stone(best, search), search, transform = "learned")
  }
)

full_proposal_methods <- list(
  applies = function(best, search) {
    features <- first_features(best)
    is_plural <- length(features$groups) - length(features$matched) > 1
    asked <- search$settings$metric
    asked == "full" || (asked == "auto" && is_plural)
  },
  margin = diagonal_proposal_methods$margin,
  propose = function(best, search) {
    attempt(stepping_stone(best, search), search, metric = "full")
  }
)
