test_that("sums across channels are those of the matrix formulas", {
  set.seed(2)
  data <- array(rnorm(9 * 5 * 3), c(9, 5, 3))
  weights <- matrix(rnorm(10), 5)
  expect_equal(mix_channels(data, weights)[, , 3], data[, , 3] %*% weights)
})

test_that("class moments are those of mean() and var()", {
  set.seed(3)
  data <- array(rnorm(9 * 2 * 150, 1e6), c(9, 2, 150))
  classes <- factor(rep_len(1:2, 9))
  moments <- class_moments(data, classes)
  expect_equal(moments$means[2, , ], colMeans(data[classes == 2, , ]))
  expect_equal(moments$squares[1, , ], 4 * apply(data[classes == 1, , ], 2:3, var))
})
