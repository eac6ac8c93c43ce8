events <- withr::with_seed(2, {
  signal <- 0.5 * d$a + 0.5 * (d$group == "w")
  transform(d,
    age = 50 + 10 * a, died = factor(signal > rlogis(a), labels = c("no", "yes")),
    years = count + 1, visits = rpois(a, (count + 1) * exp(signal - 1))
  )
})
formulas <- list(
  binomial = died ~ age + group, poisson = visits ~ age + group + offset(log(years))
)

for (family in names(formulas)) {
  arguments <- list(formulas[[family]], family = family, data = events)
  private <- stored(do.call(privglm, c(arguments, epsilon = 1000, seed = 1)))
  exact <- do.call(glm, arguments)
  robust <- sandwich::vcovHC(exact, "HC0")

  test_that(paste("coefficients and errors of a", family, "fit are glm's"), {
    expect_like_lm(private, exact)
    expect_lt(max(abs(private$std.error / sqrt(diag(robust)) - 1)), 0.1)
  })

  test_that(paste("predictions of a", family, "fit are glm's on both scales"), {
    new <- events[1:5, ]
    for (type in c("link", "response")) {
      ours <- predict(private, new, type = type, se.fit = TRUE)
      theirs <- predict(exact, new, type = type, se.fit = TRUE)
      expect_lt(max(abs(ours$fit - theirs$fit) / theirs$se.fit), 0.3)
      expect_lt(max(abs(log(ours$se.fit / theirs$se.fit))), 0.15)
    }
    expect_equal(
      predict(private, new, type = "response", interval = "confidence"),
      family(private)$linkinv(predict(private, new, interval = "confidence"))
    )
    expect_refused(predict(private, new, interval = "prediction"), "for the mean only")
  })

  test_that(paste("marginal effects and ratios of a", family, "fit are glm's"), {
    slopes <- coef(exact)[-1] * mean(family(exact)$mu.eta(exact$linear.predictors))
    margins <- tidy(private, margins = TRUE)
    expect_identical(margins$term, names(slopes))
    expect_lt(max(abs(margins$estimate - slopes) / margins$std.error), 0.2)
    # The delta method, with glm's average effect differentiated numerically.
    effect <- function(b) {
      linear <- exact$linear.predictors + model.matrix(exact) %*% (b - coef(exact))
      b[-1] * mean(family(exact)$mu.eta(linear))
    }
    b <- coef(exact)
    gradient <- apply(diag(1e-6, length(b)), 1, function(h) (effect(b + h) - effect(b)) / 1e-6)
    errors <- sqrt(diag(gradient %*% robust %*% t(gradient)))
    expect_lt(max(abs(margins$std.error / errors - 1)), 0.1)
    expect_equal(margins$statistic, unname(private$statistic[-1]), tolerance = 0.15)
    ratios <- parameters::parameters(private, exponentiate = TRUE)
    expect_equal(ratios$Coefficient, unname(exp(coef(exact))), tolerance = 0.02)
    withr::local_pdf(NULL)
    expect_no_condition(plot(private, kind = "ratios"))
  })

  test_that(paste("tests and means of a", family, "fit are glm's"), {
    theirs <- suppressMessages(car::Anova(exact, test.statistic = "Wald", vcov. = robust))
    expect_equal(anova(private)$Chisq / theirs$Chisq, c(1, 1), tolerance = 0.1)
    at <- emmeans::ref_grid(private)@levels["age"]
    expect_equal(at$age, mean(events$age), tolerance = 0.02)
    ours <- summary(emmeans::emmeans(private, ~group, type = "response"))
    theirs <- summary(emmeans::emmeans(exact, ~group, type = "response", at = at, offset = 0))
    expect_named(ours, names(theirs))
    expect_lt(max(abs(ours[[2]] - theirs[[2]]) / theirs$SE), 0.3)
    expect_prints(summary(private), paste("Family:", family))
    expect_prints(privlm_table(private, exponentiate = TRUE), " ratio")
  })
}

test_that("a summary names the event, counts units, and never counts rows", {
  panel <- transform(events, id = rep(1:1000, 4))
  private <- privglm(died ~ age, binomial, panel, epsilon = 100, unit = id, seed = 1)
  expect_s3_class(private, c("privglm", "privlm", "privlm_result"), exact = TRUE)
  for (text in c("died = yes", "clustered by id", "one id among 1000")) {
    expect_match(gsub("\\s+", " ", printed(summary(private))), text, fixed = TRUE)
  }
  expect_no_match(printed(summary(private)), "\\b4000\\b")
  expect_equal(glance(private)$complete, 1000, tolerance = 0.01)
})

test_that("a fit to x and y predicts with the offset that it is given", {
  x <- cbind(a = events$a)
  private <- privglm(
    x = x, y = events$visits, offset = log(events$years), family = poisson, epsilon = 100, seed = 1
  )
  rates <- function(...) predict(private, x[1:2, , drop = FALSE], type = "response", ...)
  expect_equal(rates(offset = log(2:3)) / rates(), 2:3)
})

test_that("a response out of range counts as missing, and the summary says when few are left", {
  coded <- transform(events, died = ifelse(seq_along(a) > 100, 9, died == "yes"))
  expect_no_condition(private <- privglm(died ~ age, binomial, coded, epsilon = 4, seed = 1))
  shown <- gsub("\\s+", " ", printed(summary(private)))
  expect_match(shown, "Only about .% of rows are complete.*not 0 or 1")
})

test_that("separation gives a wide interval and a note", {
  private <- privglm(I(age > 50) ~ age, binomial, events, epsilon = 4, seed = 1)
  expect_lt(confint(private)["age", 1], 0)
  expect_prints(summary(private), "Widened for")
})
