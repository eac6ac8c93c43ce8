# Nothing here skips when Python is missing: that must fail.

made_up <- function(n = 4000) {
  withr::local_seed(1)
  data <- data.frame(
    a = rnorm(n), b = rnorm(n), count = sample(0:9, n, TRUE), flag = runif(n) > 0.5,
    group = factor(sample(c("u", "v", "w"), n, TRUE)),
    place = sample(c("north", "south"), n, TRUE),
    day = as.Date("2020-01-01") + sample(0:300, n, TRUE)
  )
  data$y <- 1 + 2 * data$a + data$flag + (data$group == "w") + rnorm(n)
  data
}

d <- made_up()
fit <- privlm(y ~ a + b + group, d, epsilon = 1000, seed = 1)
est <- privlm_estimate(y ~ ., d, epsilon = 1000, seed = 1)
sel <- privlm_select(y ~ ., d, epsilon = 1000, seed = 1)

expect_refused <- function(code, message) {
  expect_error(code, message, fixed = TRUE, class = "privlm_input_error")
}

printed <- function(x, ...) paste(capture.output(print(x, ...)), collapse = "\n")

expect_prints <- function(x, text, ...) expect_match(printed(x, ...), text, fixed = TRUE)

# Each of the coefficients is within 0.2 standard errors of least squares.
expect_like_lm <- function(private, exact) {
  table <- coef(summary(exact))
  expect_named(coef(private), rownames(table))
  expect_lt(max(abs(coef(private) - table[, 1]) / table[, 2]), 0.2)
}

# As readRDS() would return it.
stored <- function(result) unserialize(serialize(result, NULL))

# One of its terms is not identified.
lame <- privlm(y ~ a + zero + group, cbind(d, zero = 0), epsilon = 4, seed = 1)
