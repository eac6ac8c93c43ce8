crossed <- stored(privlm(y ~ a * group + b, d, epsilon = 1000, seed = 1))
exact <- lm(y ~ a * group + b, d)
robust <- sandwich::vcovHC(exact, "HC0")

# The least squares fit with privlm's numbers, on which the packages' own methods are oracles.
twin <- exact
twin$coefficients <- coef(crossed)

test_that("tests by term agree with car's on lm with robust errors", {
  for (type in 2:3) {
    theirs <- suppressMessages(car::Anova(exact, type = type, white.adjust = "hc0"))
    theirs <- theirs[rownames(theirs) != "Residuals", ]
    ours <- car::Anova(crossed, type = type, test.statistic = "F")
    expect_identical(rownames(ours), rownames(theirs))
    expect_equal(ours$Df, theirs$Df)
    expect_lt(max(abs(sqrt(ours$F) - sqrt(theirs$F)) / (0.25 + 0.05 * sqrt(theirs$F))), 1)
    same <- car::Anova(twin, type = type, vcov. = vcov(crossed)) |> suppressMessages()
    expect_equal(ours$F, same$F[seq_len(nrow(ours))])
  }
  expect_identical(anova(crossed), car::Anova(crossed))
  expect_prints(anova(crossed), "Wald tests by term (Type II)")
  expect_prints(anova(crossed), "SEEDED")
})

test_that("drop1 tests the terms that no other contains, or those in its scope", {
  expect_identical(rownames(drop1(crossed)), rownames(drop1(exact))[-1])
  expect_equal(drop1(crossed)$Chisq, anova(crossed)[c("b", "a:group"), "Chisq"])
  expect_equal(drop1(crossed, ~ group:a, test = "F")$F, anova(crossed)["a:group", "Chisq"] / 2)
  expect_equal(drop1(crossed, "b")[["Pr(>Chisq)"]], crossed$p.value[["b"]])
  expect_refused(drop1(crossed, "count"), "no coefficients for count")
  expect_refused(drop1(crossed, test = "LRT"), "Wald tests")
})

test_that("nested models are compared with the numbers of the larger", {
  theirs <- lmtest::waldtest(
    twin, lm(y ~ a + group + b, d),
    vcov = vcov(crossed), test = "Chisq"
  )
  for (smaller in list(. ~ . - group:a, "a:group", 4, fit)) {
    ours <- lmtest::waldtest(crossed, smaller)
    expect_equal(ours[c("Df", "Chisq")], theirs[c("Df", "Chisq")], ignore_attr = TRUE)
  }
  expect_equal(anova(fit, crossed)$Chisq, theirs$Chisq)
  expect_equal(lmtest::waldtest(crossed)$Df[[2]], -6)
  chain <- anova(crossed, . ~ . - a:group, . ~ . - group)
  expect_equal(chain$Chisq[[3]], anova(crossed)["group", "Chisq"])
  expect_refused(lmtest::waldtest(fit, . ~ . + count), "would spend epsilon again")
  expect_refused(lmtest::waldtest(crossed, . ~ . - a), "only how it is coded")
  expect_refused(lmtest::waldtest(crossed, vcov = robust), "includes the privacy noise")
  expect_refused(anova(fit, fit), "not nested")
})

test_that("linear hypotheses agree with car's", {
  for (hypothesis in list(c("a = 2", "groupv = groupw - 1"), c(0, 0, 0, 0, 1, 0, 0))) {
    theirs <- car::linearHypothesis(twin, hypothesis, vcov. = vcov(crossed), test = "Chisq")
    ours <- car::linearHypothesis(crossed, hypothesis)
    expect_equal(ours, theirs[names(ours)], ignore_attr = TRUE)
  }
  expect_refused(car::linearHypothesis(fit, rbind(diag(5), 1)), "follows from the others")
})

test_that("a term that is not identified adds no evidence, and spoils no other test", {
  expect_equal(anova(lame)["a", "Chisq"], lame$statistic[["a"]]^2)
  expect_equal(unlist(anova(lame)["zero", ]), c(1, 0, 1), ignore_attr = TRUE)
  z <- (coef(lame)[["a"]] - 2) / lame$std.error[["a"]]
  for (hypothesis in list("a = 2", c("a = 2", "zero"), c("a + zero = 2", "zero"))) {
    test <- car::linearHypothesis(lame, hypothesis)
    expect_equal(c(test$Df[[2]], test$Chisq[[2]]), c(length(hypothesis), z^2))
  }
})

test_that("terms are those reported, with a dot expanded and odd names kept", {
  expect_identical(labels(terms(crossed)), labels(terms(exact)))
  odd <- data.frame(y = d$y, `a (%)` = d$a, group = d$group, check.names = FALSE)
  dotted <- privlm(y ~ ., odd, epsilon = 1000, terms = "all", seed = 1)
  expect_identical(labels(terms(dotted)), c("`a (%)`", "group"))
  expect_identical(rownames(drop1(dotted, "`a (%)`")), "`a (%)`")
  part <- privlm(y ~ a + group, d, epsilon = 1000, terms = "groupw", seed = 1)
  expect_prints(anova(part), "Only the reported columns are tested of: group")
  expect_refused(multcomp::glht(part, multcomp::mcp(group = "Tukey")), "all reported")
  expect_refused(emmeans::emmeans(part, "group"), "every coefficient that involves group")
  expect_refused(emmeans::emmeans(est, "group"), "no standard errors")
})
