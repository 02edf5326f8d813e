#' @keywords internal
#' @useDynLib scrcd, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom RcppParallel defaultNumThreads
"_PACKAGE"
