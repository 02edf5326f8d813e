# Rscript tools/install-cran.R LIBRARY PACKAGE ...
# Installs the missing packages from CRAN. An empty LIBRARY is the usual one.

arguments <- commandArgs(trailingOnly = TRUE)
library <- arguments[1]
packages <- arguments[-1]
search_path <- if (nzchar(library)) library
if (!nzchar(library)) {
  library <- .libPaths()[1]
  if (file.access(library, 2) != 0) {
    library <- path.expand(Sys.getenv("R_LIBS_USER"))
    dir.create(library, recursive = TRUE, showWarnings = FALSE)
    .libPaths(library)
  }
}

absent <- function() {
  setdiff(packages, rownames(utils::installed.packages(search_path)))
}
repos <- getOption("repos")
if (!length(repos) || "@CRAN@" %in% repos) {
  utils::chooseCRANmirror(ind = 1, local.only = TRUE)
}
if (length(absent())) {
  utils::install.packages(absent(), library,
    Ncpus = parallel::detectCores(), quiet = TRUE
  )
}
if (length(absent())) stop("Could not install: ", toString(absent()))
