exact <- lm(y ~ a + b + group, d)
robust <- sandwich::vcovHC(exact, "HC0")

expect_like_means <- function(ours, theirs) {
  ours <- as.data.frame(summary(ours))
  theirs <- as.data.frame(summary(theirs))
  estimate <- match("SE", names(theirs)) - 1
  expect_identical(names(ours)[1:estimate], names(theirs)[1:estimate])
  expect_identical(as.character(ours[[1]]), as.character(theirs[[1]]))
  expect_lt(max(abs(ours[[estimate]] - theirs[[estimate]]) / theirs$SE), 0.3)
  expect_equal(ours$SE / theirs$SE, rep(1, nrow(ours)), tolerance = 0.1)
}

test_that("adjusted means and their contrasts agree with those of lm", {
  ours <- emmeans::emmeans(stored(fit), ~group)
  theirs <- emmeans::emmeans(exact, ~group, vcov. = robust)
  expect_like_means(emmeans::emtrends(fit, ~group, "a"), emmeans::emtrends(exact, ~group, "a"))
  expect_like_means(ours, theirs)
  expect_like_means(pairs(ours), pairs(theirs))
  expect_prints(ours, "SEEDED")
  expect_warning(emmeans::emmeans(fit, ~a, weights = "proportional"), "no weighting")
  expect_like_means(
    emmeans::emmeans(fit, ~a, data = d, weights = "proportional"),
    emmeans::emmeans(exact, ~a, weights = "proportional", vcov. = robust)
  )
  expect_refused(emmeans::emmeans(fit, ~group, vcov. = robust), "privacy noise")
})

test_that("means follow the formula's functions, and undo a logarithm", {
  data <- transform(d, y = exp(y / 4), dose = count %% 3, size = exp(a))
  formula <- log(y) ~ log(size) * flag + factor(dose) + place
  private <- privlm(formula, data, epsilon = 1000, terms = "all", seed = 1)
  exact <- do.call(lm, list(formula, data))
  means <- function(model, ...) emmeans::emmeans(model, ..., at = list(size = 2))
  expect_like_means(
    means(private, ~ dose | flag, type = "response"), means(exact, ~ dose | flag, type = "response")
  )
  expect_like_means(means(private, ~place), means(exact, ~place))
  expect_refused(emmeans::emmeans(private, ~dose), "at = list(size = ")
})

test_that("a fit of one term gives its contrasts, and no means", {
  part <- privlm(y ~ a + b + group, d, epsilon = 1000, terms = "group", seed = 1)
  means <- emmeans::emmeans(part, ~group)
  expect_true(all(is.na(summary(means)$emmean)))
  expect_like_means(pairs(means), pairs(emmeans::emmeans(exact, ~group)))
})

test_that("multcomp finds a factor's contrasts, and still gets no rows", {
  twin <- exact
  twin$coefficients <- coef(fit)
  for (hypothesis in list(multcomp::mcp(group = "Tukey"), "a - b = 0")) {
    ours <- multcomp::glht(stored(fit), hypothesis)
    theirs <- multcomp::glht(twin, hypothesis, vcov. = vcov(fit))
    expect_equal(coef(ours), coef(theirs))
    expect_equal(vcov(ours), vcov(theirs))
  }
  for (formula in c(y ~ a + ordered(group), y ~ 0 + a + group)) {
    other <- privlm(formula, d, epsilon = 1000, seed = 1)
    factor <- stats::setNames(list("Tukey"), labels(terms(other))[[2]])
    contrasts <- coef(multcomp::glht(other, do.call(multcomp::mcp, factor)))
    expect_equal(contrasts, c(`v - u` = 0, `w - u` = 1, `w - v` = 1), tolerance = 0.1)
  }
})

test_that("other packages work beside a term that is not identified", {
  tukey <- summary(multcomp::glht(lame, multcomp::mcp(group = "Tukey")))$test
  expect_equal(tukey$sigma[["w - u"]], lame$std.error[["groupw"]])
  expect_equal(summary(multcomp::glht(lame, "zero = 0"))$test$pvalues[[1]], 1)
  means <- summary(emmeans::emmeans(lame, ~zero, at = list(a = 0, zero = 0:1)))
  expect_identical(is.na(means$emmean), c(FALSE, TRUE))
  expect_false(anyNA(summary(emmeans::emmeans(lame, ~group))$SE))
  expect_equal(car::deltaMethod(lame, "2 * a")$SE, 2 * lame$std.error[["a"]])
  expect_prints(parameters::parameters(lame), "Inf")
  expect_prints(xtable::xtable(lame), "Inf")
})

test_that("parameters and xtable show the fit's numbers and its cost", {
  table <- parameters::model_parameters(fit, ci = 0.9, drop = "Intercept")
  expect_named(table, sub("^t$", "z", names(parameters::model_parameters(exact))))
  expect_equal(cbind(table$CI_low, table$CI_high), unname(confint(fit, -1, level = 0.9)))
  expect_equal(parameters::ci(fit, ci = 0.9)$CI_low[-1], table$CI_low)
  expect_equal(parameters::p_value(fit)$p, unname(fit$p.value))
  expect_prints(table, "90% CI")
  expect_prints(table, "SEEDED")
  expect_refused(parameters::model_parameters(fit, standardize = "refit"), "standardize")
  expect_equal(as.matrix(xtable::xtable(fit)), coef(summary(fit)))
  for (result in list(fit, summary(fit), est, sel, anova(fit))) {
    expect_prints(xtable::xtable(result), "\\begin{tabular}")
  }
  expect_prints(xtable::xtable(fit), "epsilon = 1000")
})

test_that("augment, and tidy's exponentiate, do as for lm", {
  new <- d[1:3, c("a", "b", "group")]
  ours <- broom::augment(fit, newdata = new, se_fit = TRUE, interval = "confidence")
  theirs <- broom::augment(exact, newdata = new, se_fit = TRUE, interval = "confidence")
  expect_equal(ours, theirs, tolerance = 0.1, ignore_attr = TRUE)
  expect_named(ours, names(theirs))
  ratios <- tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(cbind(ratios$estimate, ratios$conf.low), exp(cbind(coef(fit), confint(fit)[, 1])),
    ignore_attr = TRUE
  )
})

test_that("labels and names are lm's, and singular.ok asks for what is done anyway", {
  expect_identical(labels(fit), labels(exact))
  expect_identical(variable.names(fit), variable.names(exact))
  test <- function(...) car::linearHypothesis(fit, "a = 0", ...)
  expect_identical(test(singular.ok = TRUE), test())
})

test_that("no argument is dropped in silence", {
  for (method in c(coef, vcov, confint, summary, tidy, glance, anova, drop1, car::Anova, sigma)) {
    expect_refused(method(fit, robust = TRUE), "cannot use robust")
  }
  expect_refused(predict(fit, d, type = "terms"), "differ in it alone")
  expect_refused(predict(fit, d, weights = 2), "cannot use weights")
  expect_refused(car::Anova(fit, white.adjust = TRUE), "robust")
  withr::local_pdf(NULL)
  expect_warning(plot(fit, col = "red"), "does not use col", class = "privlm_warning")
})

test_that("lm's other arguments are refused before anything is spent", {
  budget <- privlm_budget(10, 1e-6)
  for (analysis in c(privlm, privglm, privlm_estimate, privlm_select)) {
    run <- function(...) analysis(y ~ a, data = d, epsilon = 1, budget = budget, ...)
    expect_refused(run(na.action = na.omit), "always contributes nothing")
    expect_refused(run(epsilno = 1), "Its arguments are formula")
  }
  expect_refused(privlm(flag ~ a, d, 1, family = binomial), "Use privglm()")
  expect_identical(nrow(summary(budget)$calls), 0L)
})

test_that("what needs a likelihood or the rows says why, and what to do", {
  for (method in c(deviance, logLik, AIC, BIC, step, add1, lmtest::lrtest, \(x) x$deviance)) {
    expect_refused(method(fit), "use anova() or drop1()")
  }
  for (method in c(sandwich::vcovCL, sandwich::vcovHC, sandwich::sandwich)) {
    expect_error(method(fit), "fit with unit =", class = "privlm_error")
  }
  for (element in c(\(x) x$residuals, \(x) x$fitted, \(x) x[["residuals"]], \(x) x$y)) {
    expect_error(element(fit), "confidential rows", class = "privlm_row_level_error")
    expect_error(element(summary(fit)), "confidential rows", class = "privlm_row_level_error")
  }
  for (method in c(car::ncvTest, car::outlierTest, \(x) x$model)) {
    expect_error(method(fit), "confidential rows", class = "privlm_row_level_error")
  }
  expect_refused(TukeyHSD(fit), "emmeans")
  expect_refused(profile(fit), "no likelihood")
  expect_identical(fit$coef, coef(fit))
  expect_null(fit$na.action)
})

test_that("a budget shows one charge after all that follows a fit", {
  budget <- privlm_budget(100, 1e-6)
  once <- privlm(y ~ a + group, d, epsilon = 5, budget = budget)
  anova(once)
  drop1(once)
  car::Anova(once)
  lmtest::waldtest(once, . ~ . - group)
  emmeans::emmeans(once, ~group, at = list(a = 0))
  multcomp::glht(once, multcomp::mcp(group = "Tukey"))
  parameters::parameters(once)
  privlm_table(once)
  expect_refused(step(once), "step()")
  expect_refused(lmtest::lrtest(once, . ~ . - group), "lrtest()")
  expect_refused(lmtest::waldtest.default(once, . ~ . - group), "Nothing was spent")
  expect_identical(nrow(summary(budget)$calls), 1L)
})

test_that("a table of models has R's names, and each one's privacy in its foot", {
  table <- privlm_table(Full = fit, lame)
  for (text in c("Full", "(2)", "groupw", "not identified", "SEEDED")) expect_prints(table, text)
  expect_match(printed(table), "Epsilon +1000 +4 *\nDelta.*\nUnit of privacy +one row +one row")
  expect_prints(privlm_table(list(fit), format = "latex"), "$\\varepsilon$ & $1000$")
  expect_refused(privlm_table(fit, est), "needs standard errors")
  expect_refused(privlm_table(fit, star = FALSE), "cannot use star")
})

test_that("the citation has the package and the paper", {
  file <- system.file("CITATION", package = "privlm")
  cited <- expect_no_warning(readCitationFile(file, packageDescription("privlm")))
  expect_identical(unlist(cited$bibtype), c("Manual", "Article"))
})
