# Posterior variances that cost little for each row, in units of the signal
# variance.

# For K ~ F F' + D, with f the row that z would have in F, the variance is
# k(z, z) - |f|^2 + f' (I + F' (D + ridge)^-1 F)^-1 f.
low_rank_variance <- function(posterior, z, control) {
  K <- as_operator(new_kernel_operator(posterior$x, posterior$kernel))
  ridge <- pmax(posterior_ridge(posterior), 1e-12)
  # The factor in C++ and in R, and six square matrices.
  bytes <- function(rank) operator_bytes(K) + 8 * rank * (2 * K$n + 6 * rank)
  most <- min(K$n, most_variance_rank)
  budget <- memory_budget(control, bytes(most))
  rank <- max(1, largest_fitting(bytes, budget, most))
  check_memory(bytes(rank), "The approximate standard error", budget = budget)
  diagonal <- K$diagonal %||% kernel_diagonal(posterior$kernel, posterior$x)
  tol <- 0.1 * min(ridge) / sum(diagonal)
  approx <- rounded_cholesky(K, rank, control, tol, quiet = FALSE)
  maps <- native(cpp_posterior_maps(diagonal, approx, ridge, runtime(control)))
  pivots <- posterior$x[approx$pivots, , drop = FALSE]
  variance <- as.double(kernel_diagonal(posterior$kernel, z))
  for (rows in chunks(nrow(z), 2^22 / max(1, nrow(pivots)))) {
    squares <- lapply(maps, function(map) {
      strip <- z[rows, , drop = FALSE]
      rowSums(kernel_cross(posterior$kernel, strip, pivots, map, control)^2)
    })
    variance[rows] <- pmax(variance[rows] - squares$prior, 0) +
      squares$posterior
  }
  variance
}

# Ten rows from the least variance to the largest, with their exact variances.
variance_probes <- function(posterior, z, variance, control) {
  rows <- order(variance)[evenly_spaced(nrow(z), 10)]
  exact <- exact_variance(posterior, rows_of(z, rows), control)
  list(rows = rows, exact = exact)
}

probe_error <- function(variance, probes) {
  max(0, abs(sqrt(variance[probes$rows] / probes$exact) - 1), na.rm = TRUE)
}

# The trace error at the largest rank, if it goes on falling as it began.
final_trace_error <- function(approx) {
  later <- approx$factor[, -seq_len(ncol(approx$factor) / 2), drop = FALSE]
  before <- approx$trace_error + sum(later^2) / nrow(later)
  doublings <- log2(most_variance_rank / max(1, ncol(approx$factor)))
  approx$trace_error * (approx$trace_error / max(before, 1e-300))^doublings
}

# The low-rank form suits a fast decay, and the local one a slow decay. The
# likelier goes first, and the other only if that one is poor.
better_variance <- function(posterior, z, K, sizes, control) {
  settings <- list(rank = 200, tol = 0, method = "accelerated")
  pilot <- pivoted_cholesky(K, settings, control, seed = 1, quiet = TRUE)
  points <- kernel_coordinates(posterior$kernel, z, control)
  at <- function(rows, size) {
    own <- points[rows, , drop = FALSE]
    local_variance(posterior, K, own, pilot$pivots, size, control)
  }
  first <- at(seq_len(nrow(z)), sizes[[1]])
  probes <- variance_probes(posterior, z, first, control)
  checked <- function(variance) {
    structure(variance, error = probe_error(variance, probes))
  }
  good <- 0.04
  low_rank <- NULL
  if (final_trace_error(pilot) < stats::median(probes$exact) / 4) {
    low_rank <- checked(low_rank_variance(posterior, z, control))
    if (attr(low_rank, "error") <= good) {
      return(low_rank)
    }
  }
  places <- kernel_places(posterior$kernel, z, control)
  local <- least_size(at, places, first, sizes, probes, control)
  if (is.null(low_rank) && local$error > good) {
    low_rank <- checked(low_rank_variance(posterior, z, control))
  }
  # A large size on all the rows takes minutes: it has to be clearly better.
  if (!is.null(low_rank) && attr(low_rank, "error") <= 1.3 * local$error) {
    return(low_rank)
  }
  if (local$index > 1) first <- at(seq_len(nrow(z)), sizes[[local$index]])
  checked(debiased(first, probes))
}

checked_approximate_variance <- function(posterior, z, control) {
  if (nrow(z) == 0) {
    return(structure(double(), error = 0))
  }
  sizes <- NULL
  if (has_bandwidth(main_kernel(posterior$kernel)) &&
    nrow(posterior$x) > most_variance_rank) {
    K <- new_kernel_operator(posterior$x, posterior$kernel)
    sizes <- affordable_sizes(K, control)
  }
  if (length(sizes)) {
    variance <- better_variance(posterior, z, K, sizes, control)
  } else {
    variance <- low_rank_variance(posterior, z, control)
    probes <- variance_probes(posterior, z, variance, control)
    attr(variance, "error") <- probe_error(variance, probes)
  }
  error <- attr(variance, "error")
  if (error > 0.25) {
    warn(
      "approximate", "The approximate standard errors are off by up to ",
      round(100 * error), "% on the rows checked. Use `se_method = \"exact\"`."
    )
  }
  variance
}
