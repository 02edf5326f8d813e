# Where the same stations are observed again and again, the learner also tries a
# product of place and time, plus a level for each station. No single distance
# can say that neighbours share their changes, but not their levels.

# The names of the `place` and of the `time`; NULL unless each station has about
# one row at each of many times.
station_layout <- function(problem, obs, layout) {
  for (column in time_columns(problem, obs, layout)) {
    times <- copy_groups(obs$x[, column])
    rows <- scattered_rows(length(times), 20000)
    place <- place_columns(rows_of(obs$x, rows), layout, times[rows])
    stations <- copy_groups(obs$x[, place, drop = FALSE])
    visits <- max(copy_groups(cbind(stations, times)))
    # Beside other features, one number with repeated values is no place.
    is_place <- length(place) > 1 || sum(layout$is_main) == 2
    if (is_place && min(max(stations), visits / max(stations)) >= 10 &&
      visits >= max(3 * max(times), 0.8 * length(times))) {
      names <- layout$term
      return(list(place = unique(names[place]), time = names[column]))
    }
  }
}

# The numbers that are constant within the values of one of them, which has the
# most values among those that repeat and are not set by the `times`.
place_columns <- function(x, layout, times) {
  is_number <- layout$role %in% c("number", "geometry") & layout$is_main
  columns <- utils::head(which(is_number), most_features_in_sums)
  values <- lapply(columns, function(k) copy_groups(x[, k]))
  is_within <- function(own, groups) {
    all(own == own[match(groups, groups)])
  }
  counts <- vapply(values, max, 0)
  is_open <- counts <= nrow(x) / 5 & !vapply(values, is_within, NA, times)
  geometry <- columns[is_open & layout$role[columns] == "geometry"]
  if (length(geometry) || !any(is_open)) {
    return(geometry)
  }
  finest <- values[[which.max(counts * is_open)]]
  place <- columns[is_open & vapply(values, is_within, NA, finest)]
  # On a grid, no coordinate tells the others.
  if (length(place) == 1 && sum(is_open) <= 3) columns[is_open] else place
}

# Estimated on some of the rows, with the smoothness that is likelier there.
station_candidate <- function(problem, found, control) {
  layout <- feature_layout(problem$blueprint)
  others <- setdiff(layout$term[layout$is_main], unlist(found))
  level <- acting_on(new_kernel("station"), found$place)
  estimate <- function(problem, nu, main) {
    changes <- kernel_matern(nu = nu, on = found$place) *
      kernel_matern(nu = nu, on = found$time)
    whole <- if (length(others)) main + changes + level else changes + level
    whole <- problem_kernel(problem, whole)
    quietly_estimated(estimated_sum(
      problem, whole, seq_along(whole$terms), NULL, control,
      list(most_rows = station_rows, stage_rows = station_rows / 4)
    ))
  }
  main <- if (length(others)) kernel_matern(on = others)
  both <- lapply(c(0.5, 1.5), estimate, problem = problem, main = main)
  losses <- vapply(both, function(own) c(own$loss, Inf)[1], 0)
  candidate <- sum_candidate(both[[which.min(losses)]], problem)
  candidate$form$name <- "place by time + stations"
  candidate
}

stations_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) {
    problem <- best$problem
    is_open <- all(
      leaves_form_open(search$settings), is.null(best$estimates),
      !has_classes(new_response(problem)), !is.null(best$sites),
      !is_sum(problem$kernel)
    )
    search$stations <- if (is_open) {
      layout <- feature_layout(problem$blueprint, problem$variable_units)
      station_layout(problem, new_observations(problem), layout)
    }
    !is.null(search$stations)
  },
  margin = function(best, search) term_margin,
  propose = function(best, search) {
    found <- station_candidate(best$problem, search$stations, search$control)
    recorded(with_judge(found, best$judge), search, best)
  }
)
