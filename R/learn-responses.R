# Responses that a kernel shared with the others does not suit.

# Those that gain if the learning goes on for them alone. Of many, it tries the
# noisiest and the cleanest.
unlike_in_kernel <- function(best, sites, folds, settings) {
  if (ncol(sites$y) < 2 || sites$is_classes || is.null(best$criteria)) {
    return(NULL)
  }
  ranked <- order(best$states[[1]]$noise_variances)
  form <- best$form
  if (form$metric == "isotropic" && settings$metric == "auto") {
    form$metric <- "diagonal"
  }
  gains_alone <- function(k) {
    sites[c("y", "within")] <- lapply(sites[c("y", "within")], function(all) {
      all[, k, drop = FALSE]
    })
    alone <- advance_candidate(best, form, sites, folds, settings, steps = 40)
    criteria <- lapply(list(best, alone), function(candidate) {
      score_states(sites, folds, candidate$states, settings$session)
    })
    all(lengths(criteria) > 0) && score_gain(criteria[[1]], criteria[[2]]) >
      max(0.03, 1.5 * gain_error(criteria[[1]], criteria[[2]]))
  }
  tried <- unique(c(utils::head(ranked, 2), utils::tail(ranked, 2)))
  sites$responses[sort(Filter(function(k) {
    !is_out_of_time(settings$control) && gains_alone(k)
  }, tried))]
}
