marker <- 123456.789
seed <- 987654321

holds <- function(object, value) {
  bytes <- serialize(object, NULL, xdr = FALSE)
  forms <- list(writeBin(value, raw()), charToRaw(format(value, digits = 15)))
  any(vapply(forms, function(form) length(grepRaw(form, bytes, fixed = TRUE)) > 0, NA))
}

test_that("neither a marked value nor the seed is in a result, however it was called", {
  results <- local({
    marked <- d[c("y", "a")]
    marked$a[1] <- marker
    formula <- y ~ a
    expect_true(holds(formula, marker))
    list(
      privlm(y ~ a, marked, 1, seed = 987654321),
      privlm_select(formula, marked, 1, seed = seed),
      do.call(privlm, list(formula, marked, 1, seed = seed)),
      do.call("privlm_estimate", list(x = cbind(marked$a), y = marked$y, epsilon = 1)),
      eval(bquote(privlm(.(formula), head(.(marked), 3000), 1))),
      eval(str2lang(paste0("privlm(y ~ a, ", deparse1(marked), ", 1)"))),
      lapply(list(marked), privlm, formula = formula, epsilon = 1)[[1]]
    )
  })
  for (result in results) {
    for (object in list(result, summary(result), if (!is.null(result$formula)) formula(result))) {
      expect_false(holds(object, marker))
      expect_false(holds(object, seed))
    }
    expect_lt(length(serialize(result, NULL)), 8 * nrow(d) * 2)
  }
  expect_refused(update(results[[3]]), "update(fit, data = ...)")
  expect_s3_class(update(results[[3]], data = d), "privlm")
})

test_that("an error holds no data", {
  marked <- data.frame(y = d$y, a = marker)
  for (arguments in list(list(y ~ a, marked, -1), list(y ~ a, d, marked))) {
    error <- tryCatch(do.call(privlm, arguments), error = identity)
    expect_s3_class(error, "privlm_input_error")
    expect_false(holds(error, marker))
  }
})

test_that("set.seed has no effect on the noise, nor a fit on R's random numbers", {
  withr::local_seed(1)
  before <- .Random.seed
  first <- privlm(y ~ a, d, 1)
  expect_identical(.Random.seed, before)
  set.seed(1)
  expect_false(any(coef(privlm(y ~ a, d, 1)) == coef(first)))
})
