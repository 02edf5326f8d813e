# Proposals for how a form is learned. Real data seldom come from the model, and
# given rows enough, the leave-one-out error then leads to better predictions
# than the likelihood.

thinning_proposal_methods <- list(
  applies = function(best, search) best$form$loss == "leave-one-out",
  margin = function(best, search) 0,
  propose = function(best, search) attempt(best, search, thinning = "scales")
)

# The likelihood estimates the noise better, so it wins a close call.
likelihood_proposal_methods <- list(
  applies = thinning_proposal_methods$applies,
  margin = function(best, search) -richer_margin,
  propose = function(best, search) attempt(best, search, loss = "likelihood")
)
