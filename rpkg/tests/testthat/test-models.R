panel <- withr::with_seed(2, {
  id <- sample(1500, 6000, TRUE)
  effect <- rnorm(1500)[id]
  x <- 0.7 * effect + rnorm(6000)
  years <- runif(6000, 1, 3)
  data.frame(
    id = id, x = x, years = years, w = exp(rnorm(6000, sd = 0.5)), site = factor(id %% 300),
    y = x + effect + rnorm(6000), visits = rpois(6000, years * exp(0.3 * x)),
    state = factor(runif(6000) < plogis(x), c(FALSE, TRUE), c("well", "ill"))
  )
})

test_that("privglm matches glm, with a factor response or an offset", {
  logistic <- privglm(state ~ x, family = binomial, data = panel, epsilon = 1000, seed = 1)
  expect_s3_class(logistic, "privglm")
  expect_like_lm(logistic, glm(state ~ x, binomial, panel))
  expect_prints(summary(logistic), "ill")
  rates <- visits ~ x + offset(log(years))
  exact <- glm(rates, poisson, panel)
  expect_like_lm(privglm(rates, poisson(), panel, 1000, seed = 1), exact)
  by_matrix <- privglm(
    x = cbind(x = panel$x), y = panel$visits, family = "poisson", offset = log(panel$years),
    epsilon = 1000, seed = 1
  )
  expect_like_lm(by_matrix, exact)
})

test_that("selection and sparse fits take a family", {
  model <- state ~ x + years + w
  chosen <- privlm_select(model, panel, epsilon = 8, fdr = 0.01, family = binomial, seed = 1)
  expect_identical(chosen$selected, "x")
  sparse <- privlm_estimate(model, panel, epsilon = 8, family = binomial, seed = 1)
  expect_equal(coef(sparse)[["x"]], 1, tolerance = 0.15)
})

test_that("unit, weights and subset are taken unquoted, as text, or as vectors", {
  run <- function(...) privlm(y ~ x, panel, epsilon = 1000, seed = 1, ...)
  bare <- run(unit = id, weights = 1 / w, subset = years > 1.5)
  expect_like_lm(bare, lm(y ~ x, panel, weights = 1 / w, subset = years > 1.5))
  expect_identical(nobs(bare), length(unique(panel$id)))
  column <- "id"
  expect_equal(coef(run(unit = column, weights = "1/w", subset = "years > 1.5")), coef(bare))
  vectors <- run(unit = panel$id, weights = 1 / panel$w, subset = panel$years > 1.5)
  expect_equal(coef(vectors), coef(bare))
  held <- ~ 1 / w
  expect_equal(coef(run(unit = ~id, weights = held, subset = ~ years > 1.5)), coef(bare))
})

test_that("a stored call keeps no vector of rows", {
  arguments <- list(y ~ x, panel, epsilon = 4, unit = panel$id, weights = panel$w, seed = 1)
  call <- do.call(privlm, arguments)$call
  expect_identical(call$unit, as.name("<unit>"))
  expect_identical(call$weights, as.name("<weights>"))
  arguments <- list(state ~ x, binomial(), panel, epsilon = 4, seed = 1)
  expect_identical(do.call(privglm, arguments)$call$family, "binomial")
})

test_that("a factor after | is absorbed, and update() keeps it there", {
  within <- privlm(y ~ x | site, panel, epsilon = 1000, seed = 1)
  expect_equal(coef(within), coef(lm(y ~ x + site, panel))["x"], tolerance = 0.005)
  expect_warning(predicted <- predict(within, panel["x"]), "average level")
  expect_equal(mean(predicted), mean(panel$y), tolerance = 0.05)
  changed <- function(change) update(within, change, evaluate = FALSE)$formula
  expect_identical(changed(. ~ . + w), quote(y ~ x + w | site))
  expect_identical(changed(. ~ . | . + id), quote(y ~ x | site + id))
})

test_that("bad families, units and offsets are refused", {
  run <- function(...) privglm(state ~ x, data = panel, epsilon = 1, ...)
  expect_refused(run(), "none was given")
  expect_refused(run(family = binomial("probit")), "probit link")
  expect_refused(run(family = Gamma), "poisson (log link)")
  expect_refused(run(family = binomial, method = "paper"), "cannot take a binomial family")
  expect_refused(run(family = binomial, unit = di), "Did you mean 'id'?")
  expect_refused(run(family = binomial, weights = 1:3), "differ in length")
  expect_refused(run(family = binomial, offset = years), "offset(log(years))")
  expect_refused(privglm(state ~ x, panel, epsilon = 1), "second argument is the family")
  expect_refused(privglm(state ~ x, panel, 1), "second argument is the family")
})

test_that("the audit serves units and families", {
  small <- panel[panel$id <= 400, ]
  report <- privlm_audit(
    visits ~ x, small,
    family = poisson, unit = id, weights = small$w, epsilon = 8, pairs = 5
  )
  expect_true(report$passed)
  expect_true("a unit of thousands of rows" %in% report$table$neighbours)
  expect_false(grepl("An error stopped", report$report))
})
