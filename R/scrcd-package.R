#' @section Where to start:
#' - [krr_learn()] fits kernel ridge regression, like [lm()], and learns its
#'   kernel. [krr_fit()] takes a kernel, and [krr_tune()] searches a grid.
#'   [krr_cv()] says how well any of them predicts.
#' - [psd_solve()] solves a positive semidefinite system, given as a matrix or
#'   as an [operator][operators].
#' - `vignette("scrcd")` is a short tour, `vignette("output")` explains what a
#'   fit prints, and `vignette("mathematics")` the model.
#'   `vignette("performance")` compares the solvers.
#'
#' @section Words:
#' A *feature* is a predictor after it has been coded as a number. A *kernel*
#' says how alike two rows are, and its *bandwidth* is the distance over which
#' the fit can bend. `lambda`, the *ridge*, is the variance of the noise
#' divided by that of the signal. An *epoch* is one pass of a solver over the
#' kernel matrix. The *three verbs* are [krr_learn()], [krr_fit()] and
#' [krr_tune()].
#'
#' @section Options:
#' \describe{
#'   \item{`scrcd.threads`}{The default number of threads; see
#'     [solver_control()].}
#'   \item{`scrcd.simd`}{`"auto"`, or the instruction set to use: `"avx512"`,
#'     `"avx2"`, `"neon"` or `"baseline"`.}
#' }
#' [set.seed()] fixes every result, whatever the number of threads. Another
#' instruction set, or a tighter limit on memory, can change the last digits.
#'
#' @section Conditions:
#' Errors have the class `scrcd_error` and a subclass `scrcd_error_<kind>`,
#' where the kind is `argument`, `shape`, `column`, `level`, `not_finite`,
#' `not_square`, `not_symmetric`, `indefinite`, `memory`, `checkpoint`,
#' `cluster`, `package`, `version` or `damaged`. Warnings have `scrcd_warning`
#' and `scrcd_warning_<kind>`, and messages `scrcd_message_<kind>`.
#' `vignette("output")` lists their kinds, each with its remedy.
#'
#' @section Stored results:
#' Fits, solutions and checkpoints are plain R data with a `format_version`.
#' Later releases open them; one from a later release is refused.
#' @useDynLib scrcd, .registration = TRUE
#' @importFrom Rcpp evalCpp
#' @importFrom RcppParallel defaultNumThreads
"_PACKAGE"

# A parsnip specification or fit that was saved needs the model to be known.
.onLoad <- function(libname, pkgname) {
  when_loaded("parsnip", register_parsnip)
  when_loaded("marginaleffects", register_marginaleffects)
  when_loaded("Matrix", register_matrix_products)
}

when_loaded <- function(package, register) {
  setHook(packageEvent(package, "onLoad"), function(...) register())
  if (isNamespaceLoaded(package)) register()
}
