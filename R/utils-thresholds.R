# The sizes at which a method gives way to another.

# Up to here a dense factorisation takes about a tenth of a second. So the
# choice of lambda can afford a dozen, and is exact; lambda may be tinier, since
# a direct solve copes with that; and Newton's method can afford a last step.
small_system_rows <- 2000

# A diagnostic needs one factorisation only, which here takes a second or two.
most_exact_diagnostic_rows <- 5000

# The determinant needs no inverse beside that factor.
most_exact_determinant_rows <- 8000

# Exact draws need a factor of full rank, at several times a Cholesky's cost.
most_exact_draw_rows <- 4000

# Here every power of ten for lambda costs less than one at 2,000 rows.
most_scanned_rows <- 500

# Up to here, an exact variance takes no longer than one from neighbours.
most_exact_variance_rows <- 3000

# Beyond this, the learner's blocks are a small part of the rows, and their
# leave-one-out error is steady enough to learn by.
most_likelihood_rows <- 1000

# A second scale has as many parameters again, which fewer rows cannot fix.
least_rows_for_scales <- 60

# With this many values of a feature, a batch of trials has near neighbours to
# be predicted from.
least_batches <- 20

# The learner adds terms up to here. Beyond, the features' own cost is most of a
# product, and a slope each would take more than the rows can spare.
most_features_in_sums <- 100

# L1 distances cost several times what Euclidean ones do for each feature.
most_ranked_features <- 500

# The copies of the features that a fit holds at once, in R and in the layouts
# of C++.
feature_copies <- 9

# A series model has a dozen parameters, each of which costs a kernel matrix a
# step. It is learned on at most this many rows, which takes some seconds.
series_rows <- 1000

# Stations have half as many parameters, and need rows for both place and time.
station_rows <- 1800

# A step of the restricted likelihood takes a few seconds on this many rows of a
# field, and they bring it within a few steps of the maximum for any more.
first_stage_rows <- 30000

# A step solves for 18 columns at once, in about 5 kB a row. More rows than this
# would take gigabytes, and change the predictions little.
most_field_rows <- 250000

# The bands of a term's plot take 100 solves, and sampled standard errors 1,000,
# which beyond this take minutes.
most_banded_rows <- 10000

# So does marginaleffects, which goes through all its values for each draw.
most_sampled_values <- 200000

# More levels of a group than this cannot be told apart in one panel.
most_drawn_levels <- 40

# A random slope for each of more levels has thousands of covariances, and R has
# no polynomial contrasts for many more.
most_slope_levels <- 90

# A factor of more levels is fitted as one feature of codes. Up to here its 0/1
# features cost little more, and find nearer neighbours.
most_dummies <- 100

# The search weighs this many harmonics of a season, and the default bandwidth
# of a periodic kernel suits as many.
most_harmonics <- 12

# Fewer rows cannot show how the noise varies. The most give its shape to a
# percent, and take a second to fit its size.
least_noise_rows <- 20
most_noise_rows <- 4000

# These rows have four in each tail of a 95% interval.
least_shape_rows <- 160

# The size of the noise is a faint signal, which more variables would drown.
most_noise_variables <- 12

# These rows tell which noise a standard error takes on, in 30 milliseconds.
most_influence_rows <- 400

# Up to these rows an average has 12, 6, 3 and 2 members. The first are so few
# that hundreds of steps on all of them cost less than the search. Beyond, the
# solves take a fifth of its time.
member_rows <- c(250, 2500, 10000, 50000)

# A count or a 0/1 response says less than a number, so more rows leave the
# kernel's parameters open.
most_drawn_family_rows <- 600

# The multiply-adds of a sparse factor and its inverse: half a second, and what
# a step with probes would take for these rows.
most_sparse_work <- function(rows) 3e10 + 2e5 * rows

# Without a sparse factor, each effect's variance takes a solve. This many
# effects times rows take up to a minute.
most_solved_effects <- 1e7

# These rows give a first guess of a sum's parameters in a third of a second.
guess_rows <- 600

# With `method = "nearest"`, a kernel is learned on at most this many rows.
# Whatever takes a solve for each trial is chosen on the second number of rows:
# lambda, the variances of a sum, and the kernel under a family.
most_learning_rows <- function(features) min(1e6, 2.5e7 / features)
most_trial_rows <- 20000

# Such a fit stores its fitted values if its rows times its squared neighbours
# are at most this, which takes a second.
most_stored_work <- 1e8

# Up to here, the variance of its average effects takes seconds.
most_averaged_rows <- 25000

# An exact fit that is expected to take longer says so.
long_seconds <- 300

# The loadings of more correlated responses are over a thousand parameters.
most_correlated <- 20

# Up to this many values, their likelihood is exact, in a second or two. Beyond,
# it is that of independent blocks, which together hold the second number.
most_exact_stacked_rows <- 1500
most_stacked_rows <- 6000
