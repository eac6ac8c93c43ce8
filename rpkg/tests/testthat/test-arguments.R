test_that("terms are names, or positions from 1", {
  terms_of <- function(terms, data = d) {
    names(coef(privlm(y ~ ., data, 1000, terms = terms, seed = 1)))
  }
  expect_identical(terms_of("b"), "b")
  expect_identical(terms_of(2:1), c("b", "a"))
  expect_identical(terms_of(list("group", 1)), c("groupv", "groupw", "a"))
  with_all <- data.frame(y = d$y, all = d$a, b = d$b)
  expect_identical(terms_of(I("all"), with_all), "all")
  expect_length(terms_of("all", with_all), 3)
  expect_refused(terms_of(0), "Position 0 in terms is out of range")
  expect_refused(terms_of(c("a", NA)), "it holds NA")
  expect_refused(terms_of("grop"), "Did you mean 'group'?")
})

test_that("errors are worded for R", {
  expect_refused(privlm(y ~ a, d), "epsilon is missing")
  expect_refused(privlm(y ~ a, d, c(1, 2)), "got c(1, 2)")
  expect_refused(privlm(y ~ a, d, NULL), "got NULL")
  expect_refused(privlm(y ~ a, d, 1, delta = NA), "got NA")
  expect_refused(privlm(y ~ a, d, 1, standardized = NA), "TRUE or FALSE")
  expect_refused(privlm(y ~ a, d, 1, bounds = 1:3), "bounds = c(0, 100)")
  expect_refused(privlm(y ~ a, d, 1, bounds = list(aa = 0:1)), "Did you mean 'a'?")
  expect_refused(privlm(y ~ place, d, 1, levels = list(plaice = 1:2)), "Did you mean 'place'?")
  expect_refused(privlm(y ~ place, d, 1, levels = "north"), "levels = list(")
  expect_refused(privlm(y ~ cuont, d, 1), "Did you mean 'count'?")
  expect_refused(privlm(y ~ a, d, 1, method = "lasso"), "privlm_paper(...)")
  expect_refused(privlm(y ~ a, d, 1, budget = 4), "privlm_budget(")
  expect_refused(privlm_select(y ~ a, d, 1, fdr = 10), "got 10.")
  expect_refused(privlm_estimate(y ~ a, d, 1, sparsity = 0.5), "whole number")
})

test_that("the two ways to give data are not confused", {
  x <- as.matrix(d[1:2])
  expect_refused(privlm(x, d$y, 1), "x = and y =")
  expect_refused(privlm(y ~ a, epsilon = 1), "data must be a data frame")
  expect_refused(privlm(d$y ~ d$a, epsilon = 1), "Name the columns alone")
  expect_refused(privlm(y ~ a, d, 1, x = x), "not both")
  expect_refused(privlm(y ~ a, d, 1, intercept = FALSE), "y ~ 0 + a")
  expect_refused(privlm(x = x, epsilon = 1), "x and y")
  expect_refused(privlm(x = d$y, y = x, epsilon = 1), "swapped")
  expect_refused(privlm(x = x, y = d$y[-1], epsilon = 1), "y has 3999 rows but x has 4000")
  expect_refused(privlm(x = as.matrix(d), y = d$y, epsilon = 1), "type character")
  expect_refused(privlm(y ~ a, d[0, ], 1), "empty")
  expect_refused(privlm(y ~ a, data.frame(), 1), "empty")
})

test_that("a formula is never evaluated, and may not read across rows", {
  path <- withr::local_tempfile()
  expect_refused(privlm(bquote(y ~ I(file.create(.(path)))), d, 1), "not among the functions")
  expect_false(file.exists(path))
  expect_refused(privlm(y ~ scale(a), d, 1), "I((x - 50) / 10)")
  expect_refused(privlm(y ~ I(a - mean(a)), d, 1), "reads across rows")
  expect_refused(privlm(y ~ poly(a, 2), d, 1), "raw = TRUE")
})

test_that("the paper's constants are checked at once, and used", {
  expect_refused(privlm_paper(stepp = 1), "Did you mean 'step'?")
  expect_refused(privlm_paper(3), "Name each constant")
  expect_refused(privlm_paper(shares = c(1, 1, 1, 1)), "c(0.4, 0.3, 0.2, 0.1)")
  expect_refused(privlm_paper(correction = NA), "TRUE or FALSE")
  constants <- privlm_paper(K = 1)
  expect_prints(constants, "K           1")
  result <- suppressWarnings(privlm_estimate(y ~ ., d, 4, method = constants, seed = 1))
  expect_identical(result$bic.path$sparsity, c(1, 2))
})

test_that("a plan takes R's numbers, however large", {
  plan <- privlm_plan(n = 1e10, p = 2L, epsilon = 1)
  expect_identical(plan$n, 1e10)
  expect_equal(plan$inflation, 1, tolerance = 0.05)
  expect_null(plan$n_needed)
  expect_refused(privlm_plan(n = 100.5, p = 2, epsilon = 1), "got 100.5")
  expect_refused(privlm_plan(n = 100), "needs n, p and epsilon")
})

test_that("an audit takes the arguments of the analysis", {
  report <- privlm_audit(y ~ ., d[1:300, ], epsilon = 4, pairs = 10)
  expect_true(report$passed)
  expect_equal(sum(report$table$pairs), 10)
  expect_gt(min(report$table$releases), 0)
  expect_prints(report, "passed on 10 pairs")
  x <- as.matrix(d[1:300, 1:3])
  audit <- function(...) privlm_audit(x = x, y = d$y[1:300], ..., epsilon = 4, pairs = 2)
  expect_true(audit(analysis = "select", rule = "mirror", f = "min")$passed)
  expect_refused(audit(analysis = "select", f = "max"), "f must be one of")
  expect_refused(audit(fdr = 0.1), "privlm() has no argument \"fdr\"")
  expect_refused(audit(budget = privlm_budget(1, 1e-6)), "spends no budget")
})

test_that("a misspelt column beside the formula is not taken as absent", {
  expect_refused(privlm(y ~ a, d, 1, unit = d$ID), "unit is NULL")
  expect_refused(privlm(y ~ a, d, 1, weights = d[["wt"]]), "weights is NULL")
  absent <- NULL
  expect_s3_class(privlm(y ~ a, d, 4, unit = absent, seed = 1), "privlm")
})

test_that("a vector pasted into a subset is not published", {
  expect_refused(eval(bquote(privlm(y ~ a, d, 1, subset = a %in% .(d$a)))), "is published")
  expect_s3_class(eval(bquote(privlm(y ~ a, d, 4, subset = a > .(-9), seed = 1))), "privlm")
})
