# The bootstrap and the profiles of a mixed model, against lme4.

section("Bootstrap and profiles", peers = "lme4", c(
  "The model is `Reaction ~ Days + (Days | Subject)` on `sleepstudy`. Each refit is a whole fitted",
  "model, and both packages apply the same function to it: the fixed effects, sigma and the",
  "covariance of the random effects."
))

formula <- Reaction ~ Days + (Days | Subject)
fit <- lmm(formula, lme4::sleepstudy)
peer <- lme4::lmer(formula, lme4::sleepstudy)
statistic <- function(model) c(fixef(model), sigma(model), VarCorr(model)$Subject[c(1, 2, 4)])

ours <- function(model = fit, nsim = 1000) lmm_bootstrap(model, statistic, nsim, seed = 1)
theirs <- function(model) suppressWarnings(lme4::bootMer(model, statistic, 1000, seed = 1))

# The peer takes too long to repeat, so the run that is timed is also the one that is compared.
reference <- NULL
peer_seconds <- seconds_per_call(function() reference <<- theirs(peer))
stopifnot(abs(apply(ours()$t, 2, stats::sd) / apply(reference$t, 2, stats::sd) - 1) < 0.15)

best <- openblas_seconds(function() {
  theirs(lme4::lmer(formula, lme4::sleepstudy, control = lme4::lmerControl(calc.derivs = FALSE)))
})

report(
  "Against lme4",
  note = "At its best, lme4 has `calc.derivs = FALSE` and OpenBLAS.",
  versus("1,000 refits, against `bootMer()`", ours, peer_seconds, goal = 50, best = best),
  versus(
    "Profile intervals, against `confint()`", function() confint(fit),
    seconds_per_call(function() confint(peer, quiet = TRUE))
  )
)

# A refit draws a response, crosses it with four columns, and evaluates 18 blocks of 2 x 2.
refit_flops <- 180 * (4 + 2 * 4) + fit$optimizer$evaluations * 18 * 2^3
report(
  "Limits",
  bound("1,000 refits", ours, 1000 * refit_flops, 1000 * 8 * 180),
  bound("Profile intervals", function() confint(fit), 12 * refit_flops, 8 * 180),
  note = c(
    "Counted: a fit for each refit, and for each end of an interval. The model is so small that",
    "calls bound both, in R and in C++."
  )
)

report("SIMD paths and threads", paths_and_threads("1,000 refits", ours))

many_subjects <- function(scale) {
  set.seed(1)
  rows <- expand.grid(Days = 0:9, Subject = seq_len(180 * scale))
  rows$Reaction <- simulate(fit, newdata = rows, allow.new.levels = TRUE)$sim_1
  lmm(formula, rows)
}

report(
  "Ten times the size",
  tenfold("1,000 refits, then 10,000", function(scale) 1000 * scale, function(n) ours(fit, n)),
  tenfold("200 refits of 180 simulated subjects, then of 1,800", many_subjects,
          function(model) ours(model, 200))
)
