#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Private results as data frames, for broom
#'
#' @param x A result of [privlm()], [privlm_estimate()] or [privlm_select()].
#' @param conf.int Whether to add `conf.low` and `conf.high`, for a result of [privlm()].
#' @param conf.level Their confidence level.
#' @param exponentiate Whether to exponentiate estimates and intervals, which gives a GLM's odds or
#'   rate ratios. As in broom, standard errors stay on the scale of the link.
#' @param margins Whether to give the average marginal effects in place of the coefficients: the
#'   derivative of the mean response by each column, a dummy too, averaged over the rows. The fit
#'   has already paid for them, and keeps them as its element `margins`.
#' @param newdata Rows to predict for, as in [predict()][predict.privlm].
#' @param se_fit,interval,type.predict As `se.fit`, `interval` and `type` there.
#' @param ... Not used. An argument here is an error.
#' @return A data frame, which is a tibble if that package is installed. `tidy()` has one row for
#'   each term of a fit or an estimate, or for each candidate of a selection. `glance()` has one
#'   row, with the privacy cost and whether the result is `seeded`, and so not for release.
#'   `augment()` adds `.fitted` to `newdata`, and on request `.lower`, `.upper` and `.se.fit`.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a, d, epsilon = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' @name tidy.privlm
#' @export
tidy.privlm_result <- function(x, conf.int = FALSE, conf.level = 0.95, # nolint: object_name.
                               exponentiate = FALSE, margins = FALSE, ...) {
  check_format(x)
  check_unused("tidy", ...)
  check_flag(conf.int, "conf.int")
  check_flag(exponentiate, "exponentiate")
  check_flag(margins, "margins")
  if (margins && exponentiate) {
    stop_input("Marginal effects are on the response's scale already. Leave out exponentiate.")
  }
  columns <- if (margins) margin_columns(x) else term_columns(x)
  if (conf.int) {
    check_has_errors(x)
    check_level(conf.level, "conf.level")
    half <- stats::qnorm((1 - conf.level) / 2, lower.tail = FALSE) * columns$std.error
    columns[c("conf.low", "conf.high")] <- list(columns$estimate - half, columns$estimate + half)
  }
  if (exponentiate) {
    logs <- intersect(c("screening.estimate", "estimate", "conf.low", "conf.high"), names(columns))
    columns[logs] <- lapply(columns[logs], exp)
  }
  as_table(columns)
}

term_columns <- function(result) {
  if (result$analysis == "select") {
    return(as.list(result$candidates))
  }
  c(
    list(term = as.character(names(result$coefficients)), estimate = result$coefficients),
    if (result$analysis == "fit") unclass(result)[c("std.error", "statistic", "p.value")]
  )
}

margin_columns <- function(fit) {
  check_has_errors(fit)
  margins <- described_part(fit, "margins")
  if (is.null(margins)) {
    stop_input("This fit released no marginal effects. See tidy(fit, exponentiate = TRUE).")
  }
  as.list(margins)
}

#' @rdname tidy.privlm
#' @importFrom generics augment
#' @export
augment.privlm_result <- function(x, newdata = NULL, se_fit = FALSE, interval = "none",
                                  conf.level = 0.95, # nolint: object_name.
                                  type.predict = "link", ...) { # nolint: object_name.
  if (is.null(newdata)) {
    refuse_rows("augment() without newdata")
  }
  check_unused("augment", ...)
  if (!is.data.frame(newdata)) {
    stop_input("newdata must be a data frame; got ", type_of(newdata), ". See as.data.frame().")
  }
  predicted <- stats::predict(x, newdata, se_fit, interval, conf.level, type.predict)
  fit <- as.matrix(if (se_fit) predicted$fit else predicted)
  added <- c(".fitted", ".lower", ".upper")[seq_len(ncol(fit))]
  newdata[added] <- lapply(seq_along(added), function(j) unname(fit[, j]))
  if (se_fit) {
    newdata$.se.fit <- unname(predicted$se.fit)
  }
  as_table(newdata)
}

#' @rdname tidy.privlm
#' @export
glance.privlm_result <- function(x, ...) {
  x <- upgraded(x)
  check_unused("glance", ...)
  own <- switch(x$analysis,
    fit = if (!inherits(x, "privglm")) unclass(x)[c("r.squared", "adj.r.squared", "sigma")],
    estimate = list(sparsity = length(x$support)),
    select = list(selected = length(x$selected), fdr = x$fdr, rule = x$rule)
  )
  as_table(c(
    own, unclass(x)[c("nobs", "method")], x$privacy[c("epsilon", "delta", "rho", "seeded")],
    x$privacy["unit"], unclass(x)[c("complete", "limited")]
  ))
}

as_table <- function(columns) {
  table <- list2DF(lapply(columns, unname))
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
