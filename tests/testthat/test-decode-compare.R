set.seed(1)
data <- erp_trials(90, signal = 1)
learners <- list(shrunk = discriminant, balanced = decoder(undersample, discriminant))

test_that("each learner has the result that it has alone, and the tests are the textbook ones", {
  plan <- folds_repeated(60, times = 8)
  seeded <- function(f, learner) withr::with_seed(2, f(learner, data$x, data$y, plan))
  result <- seeded(compare_learners, learners)
  auc <- sapply(learners, function(learner) seeded(cross_validate, learner)$metrics$auc)
  expect_identical(result$metrics$auc, as.vector(auc))
  expect_equal(summary(result)$mean, unname(colMeans(auc)))
  d <- round(auc[, 2] - auc[, 1], 12)
  expect_equal(result$comparisons$difference, mean(d))
  expect_gt(anyDuplicated(c(0, abs(d))), 0)
  expect_equal(result$comparisons$p_wilcoxon, wilcox.test(d, exact = FALSE)$p.value)
  t <- t.test(d)$statistic[[1]] / sqrt(1 + 8 * 30 / 60)
  expect_equal(result$comparisons$p_corrected, 2 * pt(-abs(t), 7))
  expect_output(print(result), "Differences from shrunk")
  expect_draws(plot(result))
})

test_that("without ties the signed-rank test counts every choice of signs", {
  d <- c(0.03, -0.01, 0.07, 0.02, -0.04, 0.05, 0.08)
  sums <- as.matrix(expand.grid(rep(list(c(-1, 1)), 7))) %*% rank(abs(d))
  expect_equal(signed_rank_p(d), mean(abs(sums) >= abs(sum(sign(d) * rank(abs(d))))))
})

test_that("equal learners do not differ, and one that always fails loses no other", {
  broken <- function(x, y) stop("broken")
  expect_warning(
    result <- compare_learners(list(discriminant, discriminant, broken), data$x, data$y, 3),
    "broken. failed in 3 of 3"
  )
  expect_identical(result$comparisons$p_wilcoxon, c(1, NA))
  expect_identical(levels(result$metrics$learner), c("discriminant", "discriminant.1", "broken"))
})

test_that("an unknown metric or reference is refused before anything is fitted", {
  expect_error(compare_learners(learners, data$x, data$y, metric = "f1"), "rate_target")
  expect_error(compare_learners(learners, data$x, data$y, reference = "lda"), "shrunk")
  expect_error(compare_learners(list(), data$x, data$y), class = "trialmix_error_learner")
})
