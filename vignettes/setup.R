# Shared by the vignettes.
knitr::opts_chunk$set(
  collapse = TRUE, comment = "#>", fig.width = 8, fig.height = 4.6, dpi = 80,
  margins = c(4.2, 4.2, 1, 1)
)
knitr::knit_hooks$set(margins = local({
  earlier <- NULL
  function(before, options) {
    wanted <- if (before) list(mar = options$margins) else earlier
    earlier <<- graphics::par(wanted)
    NULL
  }
}))
library(scrcd)
set.seed(1)
experiment_file <- function(name) {
  system.file("experiments", name, package = "scrcd", mustWork = TRUE)
}
knitr::read_chunk(experiment_file("experiments.R"))
for (name in c("data.R", "experiments.R", "plots.R")) {
  sys.source(experiment_file(name), knitr::knit_global())
}
has <- function(...) all(vapply(c(...), requireNamespace, NA, quietly = TRUE))
