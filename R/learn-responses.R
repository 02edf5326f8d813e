# Responses that a kernel shared with the others does not suit.

# A set for each that gains if the learning goes on for it alone, and one for
# the rest. Of many, it tries the noisiest and the cleanest, and if all of those
# gain, takes the others to do so too.
unlike_in_kernel <- function(search) {
  best <- search$learned
  sites <- best$sites
  if (NCOL(sites$y) < 2 || has_classes(sites$cells$response)) {
    return(NULL)
  }
  ranked <- order(best$states[[1]]$noise_variances)
  form <- best$form
  if (form$metric == "isotropic" && search$settings$metric == "auto") {
    form$metric <- "diagonal"
  }
  gains_alone <- function(k) {
    sites[c("y", "within")] <- lapply(sites[c("y", "within")], function(all) {
      all[, k, drop = FALSE]
    })
    sites$known_noise <- sites[["known_noise"]][k]
    shared <- challenger_to(best,
      sites = sites, judge = judge_of(sites), form = best$form,
      states = best$states
    )
    states <- advanced_states(shared, form, 40, search)
    alone <- judged(replace(shared, "states", list(states)), search)
    gap <- comparison(judged(shared, search), alone)
    # A smaller gain is not worth another search.
    isTRUE(gap$gain > max(0.03, 1.5 * gap$error))
  }
  tried <- unique(c(utils::head(ranked, 2), utils::tail(ranked, 2)))
  unlike <- Filter(function(k) {
    !is_out_of_time(search$control) && gains_alone(k)
  }, tried)
  if (length(unlike) == length(tried)) unlike <- ranked
  all <- seq_len(NCOL(best$problem$y))
  unname(split(all, all * all %in% sites$responses[unlike]))
}
