# Draws the README's figure from the full-size results, with scrcd installed.
source("inst/experiments/plots.R")

png("man/figures/convergence.png", 1000, 520, res = 110)
par(mfrow = c(1, 2))
plot_bands(full_size("synthetic"), main = "Synthetic, n = 8,192")
plot_bands(full_size("diamonds"), main = "Diamonds, n = 20,000")
invisible(dev.off())
