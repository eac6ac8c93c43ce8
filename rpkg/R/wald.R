# The chi-squared statistic for `weights %*% coef(fit) = target`. As in the core, a constraint that
# needs a term which is not identified adds a degree of freedom and no evidence.
wald_statistic <- function(fit, weights, target = 0) {
  gap <- drop(weights %*% fit$coefficients) - target
  unknown <- is.infinite(fit$std.error)
  touched <- rowSums(weights[, unknown, drop = FALSE] != 0) > 0
  if (any(touched)) {
    # Keep the combinations of those constraints in which such terms cancel.
    split <- qr(weights[touched, unknown, drop = FALSE])
    free <- t(qr.Q(split, complete = TRUE)[, -seq_len(split$rank), drop = FALSE])
    gap <- c(gap[!touched], free %*% gap[touched])
    weights <- rbind(weights[!touched, , drop = FALSE], free %*% weights[touched, , drop = FALSE])
  }
  used <- !unknown & colSums(weights != 0) > 0
  weights <- weights[, used, drop = FALSE]
  covariance <- weights %*% fit$vcov[used, used, drop = FALSE] %*% t(weights)
  informative <- diag(covariance) > 0
  if (!any(informative)) {
    return(0)
  }
  # On the scale of correlations, so that the terms' units do not matter.
  z <- (gap / sqrt(diag(covariance)))[informative]
  spread <- eigen(stats::cov2cor(covariance[informative, informative, drop = FALSE]), TRUE)
  resolved <- spread$values > length(z) * .Machine$double.eps
  sum(drop(z %*% spread$vectors)[resolved]^2 / spread$values[resolved])
}

# For the coefficients at `tested` being zero, if those at `given` are.
zero_statistic <- function(fit, tested, given = integer()) {
  joint <- function(positions) {
    wald_statistic(fit, 1 * outer(positions, seq_along(fit$coefficients), `==`))
  }
  max(0, joint(c(tested, given)) - if (length(given) > 0) joint(given) else 0)
}

# An F test has infinite denominator degrees of freedom, and so the same p-value.
wald_table <- function(fit, df, statistic, rows, test, heading) {
  p_value <- stats::pchisq(statistic, abs(df), lower.tail = FALSE)
  table <- data.frame(df, if (test == "F") statistic / abs(df) else statistic, p_value)
  dimnames(table) <- list(make.unique(rows), c("Df", test, paste0("Pr(>", test, ")")))
  structure(table, heading = c(heading, cost_lines(fit$privacy)), class = c("anova", "data.frame"))
}

check_test <- function(test, name = "test") {
  if (is_string(test) && test %in% c("LR", "LRT", "Rao", "Cp")) {
    refuse_likelihood(paste0(name, " = ", quoted(test)))
  }
  if (check_choice(test, name, c("Chisq", "Wald", "F")) == "F") "F" else "Chisq"
}

# Type II takes the terms that contain a term to be zero; type III takes nothing to be.
term_tests <- function(fit, test, type, chosen = NULL) {
  layout <- layout_of(fit)
  terms <- if (is.null(chosen)) seq_along(layout$labels) else chosen
  tested <- stats::setNames(layout$positions[terms], layout$labels[terms])
  given <- lapply(layout$variables[terms], function(variables) {
    if (type == "II") unlist(layout$positions[containing(layout, variables)])
  })
  if (type == "III" && is.null(chosen) && has_intercept(fit)) {
    tested <- c(list(`(Intercept)` = 1), tested)
    given <- c(list(NULL), given)
  }
  statistics <- as.numeric(mapply(zero_statistic, tested, given, MoreArgs = list(fit = fit)))
  partial <- layout$labels[terms][!layout$whole[terms]]
  title <- if (is.null(chosen)) paste0("by term (Type ", type, ")") else "of single term deletions"
  wald_table(fit, lengths(tested), statistics, as.character(names(tested)), test, c(
    paste0("Wald tests ", title, "\n"), paste("Response:", encodeString(fit$response)),
    if (length(partial) > 0) paste("Only the reported columns are tested of:", listed(partial))
  ))
}

#' Wald tests of terms and hypotheses
#'
#' These use the released coefficients and their covariance, which is robust and includes the
#' privacy noise. They refit nothing and spend nothing.
#'
#' * `anova(fit)` tests each term, a factor as a whole, after all the others but those that contain
#'   it. These are the Type II tests of `car::Anova()`, and not the sequential ones of [anova.lm()].
#' * `drop1(fit)` tests the terms that no other contains.
#' * `anova(small, large)` and `lmtest::waldtest(fit, . ~ . - region)` test the coefficients that
#'   the smaller model lacks, with the numbers of the larger. The smaller need not be fitted.
#' * `car::Anova()` and `car::linearHypothesis()` work as usual.
#'
#' A coefficient that is not identified adds a degree of freedom and no evidence.
#'
#' @param object A result of [privlm()] or `privglm()`.
#' @param ... For `anova()`, nested models: other fits, or changes to the formula.
#' @param scope The terms to test, as labels or a formula.
#' @param test `"Chisq"` or `"F"`, which give the same p-value.
#' @return A table of class `anova`.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000), region = factor(sample(c("n", "s", "e"), 5000, TRUE)))
#' d$y <- d$a + (d$region == "s") + rnorm(5000)
#' fit <- privlm(y ~ a + region, d, epsilon = 1)
#' anova(fit)
#' anova(fit, . ~ . - region)
#' @name anova.privlm
#' @importFrom stats anova
#' @export
anova.privlm_result <- function(object, ..., test = "Chisq") {
  check_has_errors(object)
  test <- check_test(test)
  if (...length() == 0) term_tests(object, test, "II") else nested_tests(object, list(...), test)
}

#' @rdname anova.privlm
#' @importFrom stats drop1
#' @export
drop1.privlm_result <- function(object, scope, test = "Chisq", ...) {
  check_has_errors(object)
  check_unused("drop1", ...)
  layout <- layout_of(object)
  chosen <- if (missing(scope)) {
    which(lengths(lapply(layout$variables, containing, layout = layout)) == 0)
  } else {
    terms_in(object, scope)
  }
  term_tests(object, check_test(test), "III", chosen)
}

#' @exportS3Method car::Anova
Anova.privlm_result <- function(mod, type = "II", test.statistic = "Chisq", ...) { # nolint
  check_has_errors(mod)
  check_unused("Anova", ...)
  type <- check_choice(as.character(type), "type", c("II", "III", "2", "3"))
  test <- check_test(test.statistic, "test.statistic")
  term_tests(mod, test, if (type %in% c("II", "2")) "II" else "III")
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.privlm_result <- function(model, hypothesis.matrix, rhs = NULL, # nolint
                                           test = "Chisq", ...) {
  check_has_errors(model)
  check_unused("linearHypothesis", ...)
  names <- names(model$coefficients)
  if (is.character(hypothesis.matrix)) {
    system <- rbind(car::makeHypothesis(names, hypothesis.matrix, rhs))
    weights <- system[, seq_along(names), drop = FALSE]
    rhs <- system[, ncol(system)]
  } else {
    weights <- rbind(hypothesis.matrix)
    rhs <- if (is.null(rhs)) rep(0, nrow(weights)) else rhs
  }
  is_shaped <- ncol(weights) == length(names) && length(rhs) == nrow(weights)
  if (!is_shaped || !all(is.finite(c(weights, rhs))) || qr(t(weights))$rank < nrow(weights)) {
    stop_input(
      "The hypothesis needs a finite weight for each of the ", length(names), " coefficients, a ",
      "value of rhs for each constraint, and no constraint that follows from the others."
    )
  }
  statistic <- wald_statistic(model, weights, rhs)
  heading <- c("Wald test of a linear hypothesis\n", car::printHypothesis(weights, rhs, names), "")
  df <- c(NA, nrow(weights))
  table <- wald_table(model, df, c(NA, statistic), c("1", "2"), check_test(test), heading)
  structure(table, value = weights %*% model$coefficients - rhs)
}

#' @exportS3Method car::deltaMethod
deltaMethod.privlm_result <- function(object, g., ..., envir = parent.frame()) { # nolint
  check_has_errors(object)
  check_unused_names("deltaMethod()", intersect(...names(), covariance_arguments))
  car::deltaMethod(object$coefficients, g., vcov. = finite_vcov(object), ..., envir = envir)
}

# For packages that multiply the covariance by weights of zero, which would turn Inf into NaN.
finite_vcov <- function(fit) replace(fit$vcov, is.infinite(fit$vcov), 1e100)
