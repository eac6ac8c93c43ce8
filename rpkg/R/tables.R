#' A table of several private fits, for a paper
#'
#' The foot gives each fit's `epsilon`, `delta` and unit of privacy. It spends nothing, but needs
#' the Python core. The LaTeX needs the booktabs package, and has no float or caption.
#'
#' @param ... Results of [privlm()] or `privglm()`, or one list of them. Names head the columns.
#' @param format `"text"`, `"latex"`, `"html"` or `"csv"`.
#' @param exponentiate Whether to show odds or rate ratios, with intervals, for the GLMs.
#' @param intervals Whether to show intervals in place of standard errors.
#' @param level Their confidence level.
#' @param digits Significant digits. An estimate gets more where its standard error needs them.
#' @param stars Whether to mark p-values below 0.05, 0.01 and 0.001.
#' @return The table's lines, which print as they are. [writeLines()] saves them.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000), b = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' short <- privlm(y ~ a, d, epsilon = 1)
#' long <- privlm(y ~ a + b, d, epsilon = 2)
#' privlm_table(Short = short, Long = long)
#' privlm_table(short, long, format = "latex")
#' @export
privlm_table <- function(..., format = "text", exponentiate = FALSE, intervals = FALSE,
                         level = 0.95, digits = 3, stars = TRUE) {
  fits <- list(...)
  if (length(fits) == 1 && is.list(fits[[1]]) && !is.object(fits[[1]])) {
    fits <- fits[[1]]
  }
  names <- if (is.null(names(fits))) character(length(fits)) else names(fits)
  is_fit <- vapply(fits, inherits, NA, "privlm")
  check_unused_names("privlm_table()", setdiff(names[!vapply(fits, is.list, NA)], ""))
  if (length(fits) == 0 || !all(is_fit)) {
    stop_input("A table needs standard errors. Give it results of privlm() or privglm().")
  }
  lapply(fits, check_format)
  check_level(level)
  flags <- list(exponentiate = exponentiate, intervals = intervals, stars = stars)
  Map(check_flag, flags, names(flags))
  lines <- call_core("compare", list(
    stored = unname(lapply(fits, `[[`, "json")),
    names = as_names(make.unique(ifelse(nzchar(names), names, sprintf("(%d)", seq_along(fits))))),
    format = check_choice(format, "format", c("text", "latex", "html", "csv")),
    options = c(flags, list(alpha = 1 - level, digits = as_required(digits)))
  ))
  structure(lines, class = "privlm_table")
}

#' @export
print.privlm_table <- function(x, ...) {
  warn_unused("print", ...)
  writeLines(unclass(x))
  invisible(x)
}

#' @exportS3Method xtable::xtable
xtable.privlm_result <- function(x, ...) xtable::xtable(summary(x), ...) # nolint: object_name.

#' @exportS3Method xtable::xtable
xtable.summary.privlm_result <- function(x, caption = NULL, label = NULL, align = NULL, # nolint
                                         digits = NULL, display = NULL, auto = FALSE, ...) {
  check_unused("xtable", ...)
  table <- if (x$analysis == "select") x$candidates else x$coefficients
  if (is.null(digits) && !auto) {
    digits <- c(0, ifelse(colnames(table) %in% c("z value", "statistic"), 2, 4))
  }
  # xtable leaves a caption unescaped, so this one holds no text of the user's.
  if (missing(caption) || (is.null(caption) && x$privacy$seeded)) {
    caption <- paste0(cost_lines(x$privacy), ".", collapse = " ")
  }
  table <- data.frame(table, check.names = FALSE)
  xtable::xtable(table, caption, label, align, digits, display, auto)
}

#' @exportS3Method parameters::model_parameters
model_parameters.privlm_result <- function(model, ci = 0.95, exponentiate = FALSE, # nolint
                                           p_adjust = NULL, keep = NULL, drop = NULL, digits = 2,
                                           verbose = TRUE, ...) {
  check_has_errors(model)
  check_unused("model_parameters", ...)
  check_level(ci, "ci")
  rows <- tidy(model, conf.int = TRUE, conf.level = ci, exponentiate = exponentiate)
  # As parameters does, by the delta method.
  errors <- rows$std.error * if (exponentiate) rows$estimate else 1
  if (!is.null(p_adjust)) {
    method <- check_choice(p_adjust, "p_adjust", stats::p.adjust.methods)
    rows$p.value <- stats::p.adjust(rows$p.value, method)
  }
  table <- data.frame(
    Parameter = rows$term, Coefficient = rows$estimate, SE = errors, CI = ci,
    CI_low = rows$conf.low, CI_high = rows$conf.high, z = rows$statistic, df_error = Inf,
    p = rows$p.value
  )
  matches <- function(patterns) grepl(paste(patterns, collapse = "|"), table$Parameter, perl = TRUE)
  table <- table[matches(keep) & (is.null(drop) | !matches(drop)), ]
  family <- upgraded(model)$family$family
  headings <- if (exponentiate) c(binomial = "Odds Ratio", poisson = "IRR") else
    c(binomial = "Log-Odds", poisson = "Log-Mean")
  structure(
    table,
    class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = ci, exponentiate = exponentiate, p_adjust = p_adjust, digits = digits, verbose = verbose,
    ci_digits = digits, p_digits = 3, model_class = class(model)[[1]],
    coefficient_name = if (family == "gaussian") "Coefficient" else headings[[family]],
    pretty_names = stats::setNames(table$Parameter, table$Parameter),
    footer_text = paste(cost_lines(model$privacy), collapse = "\n")
  )
}

#' @exportS3Method parameters::ci
ci.privlm_result <- function(x, ci = 0.95, ...) { # nolint: object_name.
  table <- model_parameters.privlm_result(x, ci = ci, ...)
  list2DF(unclass(table)[c("Parameter", "CI", "CI_low", "CI_high")])
}

#' @exportS3Method parameters::p_value
p_value.privlm_result <- function(model, ...) { # nolint: object_name.
  list2DF(unclass(model_parameters.privlm_result(model, ...))[c("Parameter", "p")])
}
