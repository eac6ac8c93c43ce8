exact <- lm(y ~ a + b + group, d)

test_that("with little noise, the accessors agree with lm's", {
  expect_like_lm(fit, exact)
  expect_equal(diag(vcov(fit)) / diag(vcov(exact)), coef(exact)^0, tolerance = 0.15)
  expect_identical(dimnames(vcov(fit)), dimnames(vcov(exact)))
  expect_equal(sigma(fit), sigma(exact), tolerance = 0.05)
  expect_identical(nobs(fit), nobs(exact))
  expect_equal(formula(fit), formula(exact), ignore_formula_env = TRUE)
  expect_equal(confint(fit), confint(exact), tolerance = 0.02)
})

test_that("intervals and tests are those that follow from coef and vcov", {
  expect_equal(confint(fit, level = 0.9), confint.default(fit, level = 0.9))
  expect_equal(confint(fit, c("b", "a")), confint.default(fit, c("b", "a")))
  expect_equal(confint(fit, -1), confint.default(fit, -1))
  expect_equal(coef(summary(fit)), lmtest::coeftest(fit)[, ])
  expect_refused(confint(fit, "aa"), "the coefficients are (Intercept), a, b")
  expect_refused(confint(fit, level = 95), "between 0 and 1")
})

test_that("a term that is not identified says so everywhere", {
  result <- privlm(y ~ a + zero, cbind(d, zero = 0), epsilon = 4, seed = 1)
  expect_equal(unname(confint(result, "zero")[1, ]), c(-Inf, Inf))
  expect_equal(lmtest::coeftest(result)["zero", 4], 1)
  expect_prints(result, "Not identified at this budget: zero")
  expect_match(printed(summary(result), digits = 3), "zero .* Inf")
})

test_that("every printed form states the cost, and marks a seeded result", {
  for (result in list(fit, est, sel)) {
    for (text in c("epsilon = 1000", "SEEDED: not for release")) {
      expect_prints(result, text)
      expect_prints(summary(result), text)
      expect_prints(summary(result), text, digits = 2)
    }
    expect_true(glance(result)$seeded)
  }
  expect_no_match(printed(privlm(y ~ a, d, epsilon = 1)), "SEEDED")
})

test_that("a summary honours digits and signif.stars", {
  expect_prints(summary(fit), "***")
  expect_no_match(printed(summary(fit), signif.stars = FALSE), "[*]|Signif")
  expect_prints(summary(fit), sprintf("%.6f", trunc(1e6 * coef(fit)[["a"]]) / 1e6), digits = 10)
  withr::local_options(show.signif.stars = FALSE)
  expect_no_match(printed(summary(fit)), "[*]")
})

test_that("predictions have the shape and nearly the values of lm's", {
  new <- d[c(5, 2, 9), ]
  new$a[2] <- NA
  expect_equal(predict(fit, new), predict(exact, new), tolerance = 0.01)
  for (interval in c("confidence", "prediction")) {
    expect_equal(
      predict(fit, new, interval = interval, level = 0.8),
      predict(exact, new, interval = interval, level = 0.8),
      tolerance = 0.02
    )
  }
  ratio <- predict(fit, new, se.fit = TRUE)$se.fit / predict(exact, new, se.fit = TRUE)$se.fit
  expect_equal(unname(ratio), c(1, NA, 1), tolerance = 0.1)
  expect_equal(predict(est, d[1:3, ]), predict(lm(y ~ ., d), d[1:3, ]), tolerance = 0.1)
  expect_length(predict(fit, d[0, ]), 0)
  expect_length(predict(fit, list(a = 1:2, b = 0, group = "u")), 2)
})

test_that("prediction finds levels by name, and never takes an unseen one for the baseline", {
  new <- data.frame(a = 0, b = 0, group = factor("w"))
  expect_equal(unname(predict(fit, new)), sum(coef(fit)[c("(Intercept)", "groupw")]))
  expect_refused(predict(fit, transform(new, group = "z")), "has the level 'z' in newdata")
  expect_refused(predict(fit, data.frame(aa = 0, b = 0, group = "u")), "Did you mean 'aa'?")
})

test_that("what needs rows or standard errors explains its refusal", {
  needing_rows <- c(
    residuals, resid, fitted, model.frame, model.matrix, hatvalues, rstandard, rstudent,
    cooks.distance, predict, broom::augment, dfbetas, effects, case.names
  )
  for (method in needing_rows) {
    expect_error(method(fit), "confidential rows", class = "privlm_row_level_error")
  }
  expect_refused(confint(est), "terms = \"select\"")
  expect_refused(predict(est, d, interval = "confidence"), "no standard errors")
  expect_refused(coef(sel), "selected")
  expect_refused(predict(sel, d), "privlm_estimate()")
})

test_that("broom gets the columns that it gets from lm", {
  ours <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  theirs <- broom::tidy(exact, conf.int = TRUE, conf.level = 0.9)
  expect_named(ours, names(theirs))
  expect_equal(ours[-5], theirs[-5], tolerance = 0.1)
  expect_named(broom::tidy(fit), names(broom::tidy(exact)))
  expect_equal(broom::glance(fit)$r.squared, summary(exact)$r.squared, tolerance = 0.05)
  expect_identical(tidy(est)$term, names(coef(lm(y ~ ., d))))
  expect_setequal(with(tidy(sel), term[selected]), sel$selected)
  expect_true(all(c("a", "flagTRUE", "groupw") %in% intersect(sel$selected, est$support)))
})

test_that("update runs the analysis again, without the seed", {
  again <- update(fit, . ~ . - b, epsilon = 2)
  expect_named(coef(again), c("(Intercept)", "a", "groupv", "groupw"))
  expect_identical(again$privacy[c("epsilon", "seeded")], list(epsilon = 2, seeded = FALSE))
  expect_identical(coef(update(fit, seed = 1)), coef(fit))
  expect_identical(update(est, . ~ . - a, evaluate = FALSE)$formula, quote(y ~ . - a))
  expect_identical(update(est, b ~ ., evaluate = FALSE)$formula, quote(b ~ . - y))
  expect_refused(update(fit, . ~ ., 2), "Name each argument")
})

test_that("an argument of lm's that asks for what is done anyway is accepted", {
  gap <- transform(d[1:2, ], a = c(NA, 1))
  expect_identical(is.na(unname(predict(fit, gap, na.action = na.pass))), c(TRUE, FALSE))
  expect_identical(summary(fit, correlation = FALSE), summary(fit))
  expect_refused(predict(fit, gap, na.action = na.omit), "cannot use na.action")
  expect_refused(summary(fit, correlation = TRUE), "cannot use correlation")
  expect_warning(summary(fit, digits = 3), "does not use digits", class = "privlm_warning")
})
