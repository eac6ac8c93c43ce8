test_that("a loaded result is the saved one without its call", {
  path <- withr::local_tempfile()
  for (result in list(fit, est, sel)) {
    privlm_save(unserialize(serialize(result, NULL)), path)
    loaded <- privlm_load(path)
    expect_prints(loaded, "Loaded from a file: y ~")
    expect_refused(update(loaded), "no call")
    loaded$call <- result$call
    expect_identical(loaded, result)
  }
})

test_that("a file that is missing, foreign or cut short is refused with its cause", {
  path <- withr::local_tempfile()
  expect_refused(privlm_load(path), "There is no file")
  saveRDS(fit, path)
  expect_refused(privlm_load(path), "not a privlm result")
  privlm_save(fit, path)
  writeBin(readBin(path, "raw", 500), path)
  expect_refused(privlm_load(path), "truncated")
  expect_refused(privlm_save(lm(y ~ a, d), path), "must be a result of privlm")
  expect_refused(privlm_save(fit, NA), "path must be a file name")
})

test_that("a result from a newer version is refused", {
  newer <- fit
  newer$format.version <- 1000L
  for (method in c(print, summary, coef, confint, plot, tidy)) {
    expect_refused(method(newer), "Upgrade privlm")
  }
})

# These files were saved by version 0.1.0, and must never be regenerated.
test_that("results in format version 1 still print, plot, predict and save", {
  withr::local_pdf(NULL)
  path <- withr::local_tempfile()
  old <- lapply(
    c(fit = "fit-v1.rds", estimate = "estimate-v1.rds", select = "select-v1.rds"),
    function(name) readRDS(test_path("fixtures", name))
  )
  for (result in old) {
    expect_identical(result$format.version, 1L)
    expect_prints(summary(result), "Differential privacy: epsilon = 4")
    expect_no_condition(plot(result))
    expect_no_condition(plot(result, kind = "budget"))
    privlm_save(result, path)
    for (table_of in c(tidy, glance)) {
      expect_equal(table_of(privlm_load(path))[names(table_of(result))], table_of(result))
    }
  }
  new <- data.frame(a = 1, b = 0, group = "u", place = "north", day = as.Date("1970-01-01"))
  for (result in old[1:2]) {
    expect_equal(unname(predict(result, new)), sum(coef(result)[c("(Intercept)", "a")]))
  }
  expect_equal(confint(old$fit), confint.default(old$fit))
  expect_identical(rownames(anova(old$fit)), c("a", "b", "group", "place", "day"))
  expect_equal(tidy(old$fit, margins = TRUE)$estimate, unname(coef(old$fit)[-1]))
  expect_identical(glance(old$fit)$unit, "one row")
  expect_identical(family(old$fit)$family, "gaussian")
})

# These must never be regenerated either.
test_that("results in format version 2 keep their family, unit, offset and groups", {
  kept <- function(kind) readRDS(test_path("fixtures", paste0(kind, "-v2.rds")))
  logistic <- kept("fit")
  expect_identical(logistic$format.version, 2L)
  expect_prints(logistic, "Unit of privacy: one id")
  expect_identical(rownames(anova(logistic)), c("a", "group"))
  expect_equal(tidy(logistic, margins = TRUE)$estimate[[1]], 0.125567, tolerance = 1e-5)
  rate <- predict(kept("estimate"), data.frame(a = 0, years = 3), type = "response")
  expect_equal(unname(rate), 3 * exp(-0.985237), tolerance = 1e-5)
  expect_identical(kept("select")$groups, list(c("a", "twin")))
  expect_prints(kept("select"), "A signal in or near: a, twin")
})
