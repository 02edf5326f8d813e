# What all kernels of a distance share: a bandwidth, and maybe a learned metric.

new_radial_kernel <- function(name, bandwidth, on, ...) {
  kernel <- with_bandwidth(new_kernel(name, bandwidth = NULL, ...), bandwidth)
  acting_on(kernel, on)
}

# A kernel holds the `units` of its bandwidth until it meets the features.
with_bandwidth <- function(kernel, bandwidth) {
  bandwidth <- bare_column(bandwidth)
  kernel$units <- quantity_units(bandwidth)
  if (!is.null(bandwidth)) {
    bandwidth <- without_units(bandwidth, "`bandwidth`")
    bandwidth <- check_positive_numbers(bandwidth, "bandwidth")
    if (any(bandwidth < 1e-300)) {
      abort_argument("bandwidth", "at least 1e-300", bandwidth)
    }
  }
  replace(kernel, "bandwidth", list(bandwidth))
}

bind_radial <- function(kernel, x, layout) {
  matched <- matched_columns(kernel, x, layout)
  kernel <- with_matched(kernel, matched, colnames(x))
  bandwidth <- kernel$bandwidth %||%
    (median_distance(x, kernel, layout[["counts"]]) / 2)
  if (!length(bandwidth) %in% c(1, ncol(x))) {
    abort(
      "shape", "`bandwidth` must have one value, or one for each of the ",
      ncol(x), " features, not ", length(bandwidth), "."
    )
  }
  check_metric_fits(kernel, x)
  if (ncol(x) > 1 && identical(sort(names(bandwidth)), sort(colnames(x))) &&
    !is.null(colnames(x))) {
    bandwidth <- bandwidth[colnames(x)]
  }
  kernel$bandwidth <- bandwidth
  if (is.null(kernel[["units"]])) {
    return(kernel)
  }
  bandwidth <- converted_bandwidth(kernel, x, layout$units, layout$scale)
  with_bandwidth(kernel, bandwidth)
}

# With `on`, the bandwidth is in the variables' own units. The rule of thumb
# still treats them as they were scaled.
bind_radial_factor <- function(kernel, x, layout) {
  # The coordinates of a geometry share a scale, and so do a factor's levels.
  owners <- ifelse(layout$role == "number", seq_len(ncol(x)), layout$term)
  kernel$ties <- match(owners, unique(owners))
  if (is.null(kernel[["on"]])) {
    return(bind_radial(kernel, x, layout))
  }
  kernel <- in_own_units(kernel, layout)
  if (is.null(kernel$bandwidth)) {
    bandwidth <- bind_radial(kernel, x, layout)$bandwidth * kernel$stretch
    kernel$bandwidth <- one_if_equal(bandwidth)
    # A constant feature may get a scale later.
    if (!all(is.finite(layout$scale))) kernel$follows_scale <- TRUE
  }
  layout$scale[is.finite(layout$scale)] <- 1
  bind_radial(kernel, x, layout)
}

remapped_radial <- function(kernel, map, labels) {
  if (length(kernel$bandwidth) > 1) {
    is_named <- !is.null(names(kernel$bandwidth))
    kernel$bandwidth <- unname(kernel$bandwidth[map])
    if (is_named) names(kernel$bandwidth) <- labels
  }
  for (step in intersect(c("warp", "mixing"), names(kernel))) {
    kernel[[step]]$columns <- match(kernel[[step]]$columns, map)
  }
  kernel <- with_matched(kernel, match(kernel[["matched"]], map), labels)
  kernel$ties <- kernel[["ties"]][map]
  kernel
}

one_if_equal <- function(values) {
  if (all(values == values[1])) values[1] else values
}

converted_bandwidth <- function(kernel, x, units, scale, name = "bandwidth") {
  labels <- colnames(x) %||% seq_len(ncol(x))
  # A constant feature has an infinite scale, and any bandwidth suits it.
  varies <- rep_len(is.finite(scale), ncol(x))
  factors <- rep(1, ncol(x))
  for (k in which(varies)) {
    if (is.null(units[[k]]) || is_logarithmic(units[[k]])) {
      abort(
        "argument", "`", name, "` is in ", as.character(kernel$units), ", but ",
        "the feature ", backticked(labels[k]), " has no units. Give ",
        "`", name, "` as plain numbers, which without `on` refer to the ",
        "features after any scaling."
      )
    }
    # A difference, since scales of temperature have their own zeros.
    factors[k] <- diff(
      convert_numbers(c(0, 1), kernel$units, units[[k]], name)
    )
  }
  bandwidth <- unname(kernel$bandwidth) * factors / scale
  bandwidth[!varies] <- c(bandwidth[varies], 1)[1]
  one_if_equal(bandwidth)
}

radial_as_sum <- function(kernel) {
  if (length(kernel[["matched"]])) {
    return(NULL)
  }
  unit <- replace(plain_kernel_of(kernel), "bandwidth", 1)
  at <- function(distances) kernel_cross(unit, matrix(distances), matrix(0))
  if (is_manhattan(kernel)) {
    return(list(summand = function(a, b) abs(a - b), profile = at))
  }
  list(
    summand = function(a, b) (a - b)^2,
    profile = function(sum) at(sqrt(abs(sum)))
  )
}

# A full metric also shears the features, by a triangular matrix.
radial_moves <- function(kernel, metric) {
  mixed <- if (metric == "full") kernel[["mixing"]]$columns
  ties <- replace(kernel$ties, mixed, 0 - mixed)
  ties <- match(ties, unique(ties))
  if (metric == "isotropic" || max(ties) > 30) ties <- 1
  is_shear <- lower.tri(diag(length(mixed)))
  scales <- seq_len(max(ties))
  moved <- function(values) {
    kernel$bandwidth <- kernel$bandwidth * exp(values)[ties]
    if (length(mixed)) {
      shears <- kernel$mixing$matrix[is_shear]
      kernel$mixing$matrix[is_shear] <- shears + values[-scales]
    }
    kernel
  }
  list(
    bounds = rep(c(9, 100), c(max(ties), sum(is_shear))), is_scale = TRUE,
    moved = moved
  )
}

# A variable that was transformed has no one bandwidth in its own units. That of
# a mixed one is along its own axis.
radial_components <- function(kernel, variance, layout) {
  bandwidth <- own_bandwidths(kernel, layout)
  mixed <- kernel[["mixing"]]$columns
  if (length(mixed)) {
    bandwidth[mixed] <- bandwidth[mixed] / sqrt(rowSums(kernel$mixing$matrix^2))
  }
  bandwidth[kernel[["warp"]]$columns] <- NA
  is_shown <- is.finite(layout$scale) &
    !duplicated(cbind(layout$term, kernel$ties %||% bandwidth))
  c(variance = variance, by_variable("bandwidth", bandwidth, layout)[is_shown])
}

# For each feature, in its own units and before any mixing.
own_bandwidths <- function(kernel, layout) {
  bandwidth <- rep_len(unname(kernel$bandwidth), length(layout$term))
  if (is.null(kernel[["stretch"]])) bandwidth * layout$scale else bandwidth
}

by_variable <- function(name, values, layout) {
  terms <- layout$term
  if (any(terms != terms[1])) name <- paste0(name, " (", terms, ")")
  stats::setNames(rep_len(values, length(terms)), rep_len(name, length(terms)))
}

# Each kind also needs these, which have no default:
#   native_name  its row of kRadialKernels
#   log_scale    the log of the scale at which it fits data as Matern 3/2 does
#                at 1: a rougher kernel needs a wider bandwidth
#   spectrum     frequencies whose lengths have these tail probabilities
radial_kernel_methods <- list(
  has_bandwidth = TRUE, bind = bind_radial, as_sum = radial_as_sum,
  bind_factor = bind_radial_factor, moves = radial_moves,
  components = radial_components, remapped = remapped_radial,
  takes_new_features = function(kernel, columns) TRUE,
  # A bandwidth for each feature counts the 0/1 columns.
  can_match = function(kernel, name) {
    name %in% matched_names(kernel) || length(kernel$bandwidth) <= 1
  },
  is_manhattan = function(kernel) FALSE,
  is_whole = function(kernel, features) {
    length(kernel$bandwidth) %in% c(1, features) && all(kernel$bandwidth > 0) &&
      is_whole_metric(kernel) &&
      all(kernel[["matched"]] >= 1, kernel[["matched"]] <= features)
  },
  native = function(kernel, features) {
    bandwidth <- rep_len(kernel$bandwidth, features)
    native <- list(name = native_name(kernel), bandwidth = bandwidth)
    native$matched <- kernel[["matched"]]
    native
  },
  coordinates = metric_coordinates,
  diagonal = function(kernel, x) rep(1, nrow(x)),
  nearest = nearest_by_places,
  draw = function(kernel, x, ...) {
    draws <- if (nrow(x) > most_exact_draw_rows) fourier_draws else exact_draws
    draws(kernel, x, ...)
  }
)
