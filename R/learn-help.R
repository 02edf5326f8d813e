#' How kernels and `lambda` are chosen
#'
#' What [krr_learn()] tries and how it judges, and how [krr_fit()] chooses its
#' `lambda`. You need none of this to use them. `vignette("mathematics")` has
#' the formulas.
#'
#' @section The search:
#' A *candidate* is one form of the kernel. Each changes one thing in the best
#' candidate so far: the metric, the transform, the smoothness or a term.
#'
#' Its parameters are improved in small steps, each on a few blocks of nearby
#' rows, so the time hardly grows with the data. The steps raise the likelihood
#' of the blocks. Beyond 1,000 rows, a candidate may instead lower their
#' leave-one-out error; that is its `loss` in the table of candidates. It may
#' also change the `thinning`: whether blocks hold only nearest neighbours
#' (`"fine"`), or rows at all distances (`"scales"`).
#'
#' [krr_fit()]'s own kernel competes too, unless `metric` or `transform` rules
#' it out. With fewer than five distinct rows, it is taken without learning. If
#' a constant beats the winner, `lambda` is chosen as described below.
#'
#' @section The score:
#' Candidates are scored on rows that their learning did not see. Below 2,500
#' rows, each fifth is held out in turn. Larger data take fewer turns, and from
#' 10,000 rows only one, of a fifth but at most 4,000. Rows of equal features
#' are held out together.
#'
#' The score is the root mean squared error, in standard deviations of the
#' response. For classes it also counts how narrowly each row is classified.
#' With two or three numeric features, it also counts how well whole regions are
#' filled in after their rows are removed. A candidate that is far behind on the
#' first two fifths is dropped, and is listed with its score there.
#'
#' A more complex candidate must win by a margin, so that luck does not decide:
#'
#' | candidate | is taken if its score is |
#' |---|---|
#' | a further term | lower by one standard error plus 0.5% |
#' | a richer metric or transform | lower by half of that |
#' | the term for steps, below 10,000 rows | lower at all |
#' | the same, for classes | not clearly higher |
#' | a trend, where a feature was all but switched off | not clearly higher |
#'
#' The term for steps has a lower bar for classes because it improves small
#' probabilities. The trend has one because [krr_effects()] would otherwise be
#' sure that a weak slope is zero.
#'
#' @section The terms that may be added:
#' - A second kernel with its own metric, for a response that varies on two
#'   scales.
#' - A linear trend, if the features are scaled and have no far values. This
#'   and the second scale are tried on at most 100 features.
#' - A term for steps: the L1 Laplace kernel on the ranks of 4 to 500 features.
#'   Like a forest, it suits jumps and effects that add up, and ignores how far
#'   a value lies. It is rough, so the standard errors of slopes then cover the
#'   noise only; see [krr_effects()].
#' - Noise that equal rows share, if 5% of the rows (and 20) have a twin with
#'   the same features. The term acts like a group for each distinct row, so it
#'   widens confidence intervals. [sigma()] counts it, [krr_effects()] ignores
#'   it, and leave-one-out errors leave a row's twins in. It is not tried on a
#'   table, or a class, that was copied whole. A row's weight alone makes no
#'   twins.
#'
#' @section Many features, factors and places:
#' A full metric mixes only the 60 features that matter most. With very many
#' features (over 30 in a small table, and over 200 in a large one), each is
#' first looked at alone. Those that are related to the response get a bandwidth
#' of their own, and the others share one.
#'
#' The levels of a large factor share one bandwidth. So do the coordinates of a
#' geometry, unless they predict clearly better as plain columns. To find that
#' out, or if a feature has a few far values, the first candidates are also
#' learned in the second coding that [krr_fit()] describes.
#'
#' @section Linear terms and families:
#' With `linear` terms, an `offset` or a `family`, a first fit uses
#' [krr_fit()]'s own kernel. Its linear terms and the offset are subtracted from
#' the response (for a family, from the working response of [glm()]), and the
#' kernel is learned on what is left. For a family, one more candidate refines
#' the winner by the held-out deviance, and is listed with the loss
#' `"deviance"`. A family's `lambda` is chosen as described below.
#'
#' @section Groups, seasons and stations:
#' In a sum that you state, each variable gets its own bandwidth if `metric`
#' asks for that or AIC favours it. A full metric, for terms of up to ten
#' numeric features, and the ranks are used only if you ask for them.
#'
#' Beside bar terms with no kernel given, a Matérn 5/2 kernel and the variances
#' are first fitted to at most 600 rows. The groups' effects are subtracted from
#' the response, and the search runs on what is left. Its winner is kept if the
#' whole model then scores better, and up to 600 rows clearly better. That score
#' is for single held-out rows and, from ten levels on, for whole new groups.
#'
#' Seasons are sought in the dates, times and time differences. Failing those,
#' they are sought in the only feature, or in numbers that are evenly spaced or
#' in order. The variable with the clearest is taken, and may have gaps. Days,
#' weeks, months, quarters and years follow the local calendar, unless elapsed
#' time fits clearly better; see [kernel_sums]. A series is then fitted on up to
#' 1,000 of the rows. It has a linear and a smooth trend, up to four seasons
#' that may drift, a short memory, a kernel of the other features, and any bar
#' terms, whose variances come from all rows. Half of its score is for forecasts
#' of the last tenths of the times. If it wins, the kernel of the other features
#' is searched for as beside groups.
#'
#' If ten or more stations are each observed at ten or more times, one candidate
#' is a kernel of their place times one of the time. It also has a level for
#' each station, and a kernel of any other features. The place is a geometry, or
#' the numbers that are constant within a station. [krr_effects()] leaves the
#' levels out, and so does `re.form = NA` in [predict()].
#'
#' @section The members of the average:
#' The heaviest member is the best candidate. The others are what single folds
#' learned of the candidates whose held-out predictions mix best. With at most
#' 250 distinct rows, or 600 for counts and events, they are instead drawn from
#' the posterior of those candidates' parameters, the noise among them. They are
#' averaged on the scale of the link.
#'
#' By default there are at most 12 members up to 250 rows, 6 up to 2,500, 3 up
#' to 10,000 and 2 up to 50,000, and beyond that one. A sum that you state, bar
#' terms alone, a series with seasons and a model of stations stay one fit.
#'
#' @section The default `lambda` of `krr_fit()`:
#' It has the least leave-one-out error among quarter powers of ten. That error
#' is exact up to 2,000 rows, and approximate beyond. The least error can
#' mislead, so there are safeguards:
#'
#' - A tiny `lambda` can win by chance. Below 0.01, each further power of ten
#'   must lower the error by a share of `0.4 / sqrt(n)`. A smaller `lambda` that
#'   predicts as well is still taken if the likelihood strongly favours it,
#'   since [sigma()] would otherwise be too large.
#' - With rare events, or a kernel matrix that was centred, the other rows can
#'   reveal a held-out response. So the choice is compared with a constant fit
#'   and with the likelihood. If the likelihood favours a much larger `lambda`,
#'   that is taken unless real refits show it to be worse. A held-out row is
#'   left out of the mean too.
#' - One huge weight could decide alone, so no row counts more than `sqrt(n)`
#'   times the mean weight.
#' - A row would be predicted perfectly by its own copy, so rows with the same
#'   features and response are held out together. That does not apply where
#'   chance explains the tie, as with a rounded or a discrete response.
#' - Replicates with different responses are held out one observation at a time,
#'   also from a row that counts several. Binomial trials that come in batches
#'   along a feature of 20 or more values are held out a batch at a time.
#'
#' @name krr_learning
NULL
