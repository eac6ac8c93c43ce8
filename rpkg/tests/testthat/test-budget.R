calls_of <- function(budget) nrow(summary(budget)$calls)

test_that("copies share one account, and an overdraft or a wrong call costs nothing", {
  budget <- privlm_budget(2, 1e-6)
  copy <- unserialize(serialize(budget, NULL))
  result <- privlm(y ~ a, d, 1, budget = copy)
  update(result)
  expect_identical(summary(budget)$calls$model, c("y ~ a", "y ~ a"))
  expect_error(privlm(y ~ a, d, 2, budget = budget), class = "privlm_budget_exceeded_error")
  expect_refused(privlm(y ~ aa, d, 1, budget = budget), "Did you mean")
  expect_refused(privlm(y ~ a, d, 1, budget = budget, seed = 1), "seeded")
  expect_identical(calls_of(budget), 2L)
  privlm_select(y ~ a + b, d, summary(budget)$remaining_epsilon, budget = budget)
  expect_prints(budget, "100% spent on 3 calls")
  expect_prints(summary(budget), "y ~ a + b")
})

test_that("a warning comes once, and before the charge", {
  budget <- privlm_budget(1, 1e-6)
  hopeless <- function() privlm(y ~ . + a:b + a:flag, d[1:400, ], 0.1, budget = budget)
  expect_s3_class(tryCatch(hopeless(), warning = identity), "privlm_warning")
  expect_identical(calls_of(budget), 0L)
  expect_length(capture_warnings(hopeless()), 1)
  expect_identical(calls_of(budget), 1L)
})

test_that("update never drops a budget that do.call passed", {
  budget <- privlm_budget(4, 1e-6)
  result <- do.call(privlm, list(y ~ a, quote(d), 1, budget = budget))
  expect_refused(update(result), "update(fit, budget = ...)")
})

test_that("a ledger lasts, and is never reset", {
  path <- withr::local_tempfile()
  budget <- privlm_budget(2, 1e-6, path)
  privlm_estimate(y ~ a + b, d, 1, budget = budget)
  expect_identical(calls_of(privlm_budget(2, 1e-6, path)), 1L)
  expect_refused(privlm_budget(3, 1e-6, path), "A total never changes")
  unlink(path)
  expect_refused(privlm(y ~ a, d, 1, budget = budget), "never resets")
  expect_false(file.exists(path))
  privlm_budget(2, 1e-6, path)
  expect_refused(privlm(y ~ a, d, 1, budget = budget), "never resets")
})
