# The `kernel` of a fit has to give the same fit in another call. So a kernel
# that is handed to the user says whether its bandwidths are for the second
# coding, and whether REML estimated an intercept beside it. A verb reads
# this where it takes a kernel, and from there on the problem holds it.

origin_fields <- c("recoded", "is_restricted")

# Of any of the kernels.
origin_of <- function(...) {
  lapply(stats::setNames(nm = origin_fields), function(name) {
    any(unlist(lapply(list(...), `[[`, name)))
  })
}

with_origin <- function(kernel, origin = NULL) {
  kernel[origin_fields] <- NULL
  replace(kernel, names(Filter(isTRUE, origin)), TRUE)
}
