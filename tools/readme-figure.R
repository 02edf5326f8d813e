# Draws the README's figure from the full-size results, with scrcd installed.
source("inst/experiments/plots.R")

png("man/figures/convergence.png", 1000, 520, res = 110)
par(mfrow = c(1, 2))
plot_bands(full_size("diamonds"), main = "Diamonds: fast spectral decay")
plot_bands(full_size("covtype"), main = "Covtype: slow spectral decay")
invisible(dev.off())
