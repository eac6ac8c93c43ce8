test_that("a plan counts units, not rows", {
  by_unit <- privlm_plan(n = 20000, p = 3, epsilon = 1, units = 2000)
  expect_equal(by_unit$inflation, privlm_plan(n = 2000, p = 3, epsilon = 1)$inflation)
  expect_output(print(by_unit), "2000 units")
})

test_that("a plan takes a family as glm does, and needs its mean", {
  rare <- privlm_plan(n = 9000, p = 3, epsilon = 1, family = binomial, mean = 0.05)
  even <- privlm_plan(n = 9000, p = 3, epsilon = 1, family = "binomial", mean = 0.5)
  expect_gt(rare$half_width, 2 * even$half_width)
  expect_error(privlm_plan(9000, 3, 1, family = poisson), "mean", class = "privlm_input_error")
  expect_error(
    privlm_plan(9000, 3, 1, family = binomial("probit"), mean = 0.5),
    "probit",
    class = "privlm_input_error"
  )
})
