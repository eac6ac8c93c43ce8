# The text in an uncompressed PDF of the plot.
drawn <- function(code, size = 7) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, width = size, height = size, compress = FALSE, useKerning = FALSE, {
    before <- par("mai", "mgp")
    force(code)
    expect_equal(par("mai", "mgp"), before)
  })
  lines <- grep(") Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\(.)", "\\1", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines))
}

expect_drawn <- function(code, texts, ...) {
  expect_identical(setdiff(texts, trimws(drawn(code, ...))), character())
}

test_that("each plot names its rows, and marks a seeded result", {
  mark <- "SEEDED: not for release"
  expect_drawn(plot(fit, level = 0.9), c(names(coef(fit)), "90% intervals", "sampling alone", mark))
  expect_drawn(plot(est), c("DP-BIC path", "lowest", mark))
  expect_drawn(plot(est, kind = "coefficients", main = "Mine"), c(est$support, "Mine", mark))
  expect_drawn(plot(sel), c(sel$candidates$term, sprintf("cutoff %.3g", sel$cutoff), mark))
  expect_drawn(plot(fit, kind = "budget"), c(fit$privacy$releases$release, "100%", mark))
  expect_refused(plot(fit, kind = "bic"), "\"intervals\", \"budget\"")
})

test_that("fifty long names fit on a small device, beside a term that is not identified", {
  withr::local_seed(1)
  x <- cbind(matrix(rnorm(49 * nrow(d)), nrow(d)), 0)
  colnames(x) <- paste0(strrep("long_name_", 10), 1:50)
  text <- drawn(plot(privlm(x = x, y = d$y, epsilon = 100, terms = "all", seed = 1)), size = 4)
  expect_length(unique(grep("^long_name", text, value = TRUE)), 50)
  expect_true("not identified" %in% text)
})

test_that("the levels of a factor share a scale where the terms do not", {
  # Each dot's distance from zero, as drawn.
  placed <- NULL
  spy <- function(table, place, ...) placed <<- place(table$estimate)
  plot_with_spy <- plot_intervals
  environment(plot_with_spy) <- list2env(
    list(interval_chart = spy),
    parent = environment(plot_intervals)
  )
  plot_with_spy(fit, 0.95, "")
  scales <- placed / coef(fit)
  expect_equal(scales[["groupv"]], scales[["groupw"]])
  expect_gt(scales[["b"]], 10 * scales[["groupw"]])
})

test_that("results with nothing to show still plot", {
  no_candidates <- sel
  no_candidates$candidates <- sel$candidates[0, ]
  no_candidates$cutoff <- Inf
  expect_drawn(plot(no_candidates), "None")
  no_support <- est
  no_support$support <- character()
  expect_drawn(plot(no_support, kind = "coefficients"), "None")
})

test_that("a budget's plot shows each call and what is left", {
  budget <- privlm_budget(2, 1e-6)
  expect_drawn(plot(budget), c("left", "100%  epsilon 2"))
  privlm(y ~ a, d, 1, budget = budget)
  expect_drawn(plot(budget), c("1. fit y ~ a", "left"))
})
