exactly <- function(...) privlm(..., epsilon = 1000, terms = "all", seed = 1)

test_that("NA is missing, not a number, in every kind of column", {
  holes <- transform(d, time = as.POSIXct(day) + 1e6 * b, rank = ordered(count %% 3))
  withr::local_seed(2)
  for (name in names(holes)) holes[[name]][sample(nrow(d), 100)] <- NA
  formula <- y ~ . - b
  holes$b <- 0
  expect_no_condition(result <- exactly(formula, holes))
  expect_like_lm(result, lm(formula, holes))
})

test_that("no value raises a condition, or shows in the result", {
  odd <- transform(d, time = as.POSIXct(day) + 1e6 * b)
  odd$a[1:4] <- c(Inf, -Inf, NaN, .Machine$double.xmax)
  odd$count[5:6] <- c(.Machine$integer.max, -.Machine$integer.max)
  odd$day[7:9] <- .Date(c(Inf, 1e300, 0.5))
  odd$time[10:11] <- .POSIXct(c(-Inf, 1e300))
  unreadable <- c("caf\xe9", "caf\xe9", "caf\xe9", "", "NA", strrep("rare", 1e4))
  Encoding(unreadable) <- c("unknown", "bytes", "UTF-8", rep("unknown", 3))
  odd$place[12:17] <- unreadable
  expect_no_condition(result <- privlm(y ~ . + log(a), odd, epsilon = 10, seed = 1))
  expect_no_match(result$json, "caf|rarerare")
})

test_that("text is one level whatever its encoding, and names survive", {
  accented <- c("s\u00fcd", iconv("s\u00fcd", "UTF-8", "latin1"))
  text <- ifelse(d$place == "north", "nord", rep_len(accented, nrow(d)))
  expect_named(coef(exactly(y ~ text, cbind(d, text))), c("(Intercept)", "texts\u00fcd"))
  renamed <- setNames(d[c("y", "a", "b")], c("my y", "Jitter(%)", "a`b"))
  expect_like_lm(exactly(`my y` ~ ., renamed), lm(`my y` ~ ., renamed))
})

test_that("declared levels and bounds reach the core", {
  result <- exactly(y ~ place + count, d, levels = list(place = c("south", "north"), count = 0:9))
  expect_named(coef(result), c("(Intercept)", "placenorth", paste0("count", 1:9)))
  seeded <- function(...) coef(privlm(y ~ a, d, 1, seed = 1, ...))
  expect_identical(seeded(bounds = list(a = c(-9, 9), y = c(-9L, 9L))), seeded(bounds = c(-9, 9)))
  expect_false(identical(seeded(bounds = c(-9, 9)), seeded()))
  expect_false(identical(seeded(standardized = TRUE), seeded()))
})

test_that("tibbles, formulas as text, and wrapped columns give the same fit", {
  wrapped <- tibble::tibble(y = d$y, a = matrix(d$a), b = I(d$b), group = d$group, no = list(1))
  expect_equal(coef(exactly("y ~ . - no", wrapped)), coef(fit))
})

test_that("a column that cannot be used is refused only if the formula reads it", {
  more <- d
  more$pair <- cbind(d$a, d$b)
  more$z <- 1i
  contrasts(more$group) <- contr.sum(3)
  expect_refused(exactly(y ~ pair, more), "holds several columns")
  expect_refused(exactly(y ~ z, more), "has type complex")
  expect_refused(exactly(y ~ group, more), "contrasts of its own")
  expect_named(coef(exactly(y ~ a, more)), c("(Intercept)", "a"))
})

test_that("x may be dense, sparse, integer, logical or a data frame", {
  x <- cbind(d$a * d$flag, d$count)
  x[1, 1] <- NA
  y <- d$y
  exact <- lm(y ~ x)
  for (form in list(x, Matrix::Matrix(x, sparse = TRUE), Matrix::Matrix(x, sparse = FALSE))) {
    expect_like_lm(exactly(x = form, y = y), exact)
  }
  expect_like_lm(exactly(x = x, y = y, intercept = FALSE), lm(y ~ 0 + x))
  expect_equal(coef(exactly(x = d[c("a", "b", "group")], y = y)), coef(fit))
  for (column in d[c("count", "flag")]) {
    x1 <- as.double(replace(column, 1:200, NA))
    expect_like_lm(exactly(x = replace(column, 1:200, NA), y = y), lm(y ~ x1))
  }
})

test_that("new rows in a matrix are matched by name if they have names", {
  x <- as.matrix(d[c("a", "b")])
  result <- exactly(x = x, y = d$y)
  expected <- drop(cbind(1, x[1:3, ]) %*% coef(result))
  swapped <- x[1:3, 2:1]
  for (new in list(unname(x[1:3, ]), swapped, Matrix::Matrix(swapped, sparse = TRUE), d[1:3, ])) {
    expect_equal(unname(predict(result, new)), unname(expected))
  }
  expect_equal(predict(result, swapped[1, ]), unname(expected[1]))
})

test_that("data sent in several pieces arrive in order", {
  withr::local_seed(3)
  x <- matrix(rnorm(2000 * 1200), 2000)
  y <- x[, 600] + x[, 1200] + rnorm(2000)
  found <- function(...) privlm_estimate(..., epsilon = 100, sparsity = 2, seed = 1)$support
  expect_identical(found(x = x, y = y), c("x600", "x1200"))
  expect_identical(found(y ~ ., data.frame(x, y)), c("X600", "X1200"))
})

test_that("very wide formulas work", {
  withr::local_seed(4)
  wide <- as.data.frame(matrix(rnorm(200 * 20000), 200))
  wide$y <- 10 * wide$V4999 + rnorm(200)
  found <- function(formula) privlm_estimate(formula, wide, 1000, sparsity = 1, seed = 1)
  expect_identical(found(y ~ .)$support, "V4999")
  written <- do.call(privlm_estimate, list(
    reformulate(names(wide)[1:5000], "y"), wide, 1000,
    sparsity = 1, seed = 1
  ))
  expect_identical(unserialize(serialize(written, NULL))$support, "V4999")
  expect_lt(length(capture.output(print(written))), 25)
})

test_that("SPSS's codes for missing are missing, in fitting and in predicting", {
  coded <- replace(d$a, 1:400, c(98, 99))
  exact <- lm(y ~ a, transform(d, a = replace(a, 1:400, NA)))
  for (a in list(
    haven::labelled_spss(coded, c(refused = 99), na_values = c(98, 99)),
    haven::labelled_spss(coded, na_range = c(90, Inf)),
    haven::labelled(replace(coded, 1:400, haven::tagged_na("r")), c(none = 0))
  )) {
    labelled <- tibble::tibble(y = d$y, a = a)
    result <- exactly(y ~ a, labelled)
    expect_like_lm(result, exact)
    expect_identical(unname(is.na(predict(result, labelled[400:401, ]))), c(TRUE, FALSE))
    expect_equal(unname(coef(exactly(x = a, y = d$y))), unname(coef(result)))
  }
  text <- replace(d$place, 1:401, c(rep(c("z1", "?"), 200), "caf\xe9"))
  place <- haven::labelled_spss(text, na_values = "?", na_range = c("z0", "z9"))
  expect_no_condition(result <- privlm(y ~ place, tibble::tibble(y = d$y, place), 4, seed = 1))
  expect_named(coef(result), c("(Intercept)", "placesouth"))
})

test_that("a difftime is read in the unit that it had at fitting", {
  waits <- transform(d, wait = as.difftime(a, units = "weeks"))
  result <- exactly(y ~ wait, waits)
  expect_like_lm(result, lm(y ~ wait, waits))
  expect_prints(summary(result), "weeks (wait)")
  at <- function(wait) unname(predict(result, data.frame(wait)))
  for (same in list(as.difftime(14, units = "days"), as.difftime(336, units = "hours"), 2)) {
    expect_equal(at(same), sum(coef(result) * 1:2))
  }
  expect_refused(exactly(y ~ I(day + wait), waits), "mixes days with weeks")
})

test_that("the summary says what a difference of times is counted in", {
  stays <- transform(d, came = as.POSIXct(day), left = as.POSIXct(day) + 86400 * (5 + a))
  expect_prints(summary(exactly(y ~ as.numeric(left - came), stays)), "seconds (came, left)")
})
