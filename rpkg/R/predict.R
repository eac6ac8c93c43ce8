#' Predict from a private result
#'
#' Spends nothing, but needs the Python core. `newdata` gets no protection: its predictions reveal
#' it.
#'
#' A row that lacks a value which the model needs gives `NA`. A level that was not seen at fitting
#' joins the pooled level `(other)` if there is one, and is an error if not. A fit with
#' absorbed factors predicts for an average level, with a warning and without intervals.
#'
#' @param object A result of [privlm()] or [privlm_estimate()].
#' @param newdata A data frame; or a matrix, whose columns are found by name if it has names.
#' @param se.fit Whether to return standard errors too.
#' @param interval `"none"`; `"confidence"`, for the mean; or `"prediction"`, for a new response
#'   of a linear model, with normal errors of one variance. The last is infinite if [sigma()] was
#'   not measured. Intervals need a fit that reports every term that predicts, as those with
#'   `terms = "all"` or `"select"` do.
#' @param level The confidence level.
#' @param type For a GLM, `"link"` or `"response"`. Both include any offset in the formula.
#' @param offset For a fit to `x` and `y`: one number, or one for each new row. The default is 0.
#' @param ... Not used. An argument here is an error.
#' @return As for [predict.lm()]: a vector, or a matrix with columns `fit`, `lwr` and `upr`; with
#'   `se.fit`, a list of that and the standard errors.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a, d, epsilon = 1)
#' predict(fit, data.frame(a = 0:2), interval = "confidence")
#' @importFrom stats predict
#' @name predict.privlm
#' @export
predict.privlm_result <- function(object, newdata, se.fit = FALSE, # nolint: object_name.
                                  interval = "none", level = 0.95, type = "link", offset = NULL,
                                  ...) {
  check_format(object)
  check_unused("predict", ...)
  if (identical(type, "terms")) {
    stop_input(
      "type = \"terms\" centres each term on the confidential rows, which a private result does ",
      "not hold. For the effect of one term, predict for rows that differ in it alone."
    )
  }
  if (inherits(object, "privlm_select")) {
    stop_input("A selection has no coefficients to predict with. Use privlm_estimate().")
  }
  if (missing(newdata) || is.null(newdata)) {
    refuse_rows("Prediction without newdata")
  }
  interval <- check_choice(interval, "interval", c("none", "confidence", "prediction"))
  check_level(level)
  check_flag(se.fit, "se.fit")
  if (interval != "none" || se.fit) {
    check_has_errors(object)
  }
  predicted <- call_core("predict", list(
    stored = object$json, newdata = send_new_rows(newdata, object$inputs),
    scale = check_choice(type, "type", c("link", "response")), interval = interval,
    level = as.double(level), se = se.fit, offset = as_offset(offset)
  ))
  predicted <- lapply(predicted, function(values) {
    stats::setNames(replace(values, is.na(values), NA), rownames(newdata))
  })
  fit <- if (interval == "none") predicted$fit else do.call(cbind, predicted[1:3])
  if (!se.fit) {
    return(fit)
  }
  list(fit = fit, se.fit = predicted$se, df = Inf, residual.scale = object$sigma)
}

as_offset <- function(offset) {
  if (!is.null(offset) && !is.numeric(offset)) {
    stop_input("offset must be numbers; got ", shown(offset), ".")
  }
  if (!is.null(offset)) as.list(as.double(offset))
}

send_new_rows <- function(newdata, inputs) {
  if (is.list(newdata) && !is.data.frame(newdata)) {
    if (!is_named_list(newdata) || length(setdiff(lengths(newdata), 1)) > 1) {
      stop_input("newdata must have named columns of one length. Pass a data frame.")
    }
    newdata <- list2DF(lapply(newdata, rep, length.out = max(lengths(newdata))))
  }
  if (is.data.frame(newdata)) {
    return(send_frame(newdata, inputs, fitting = FALSE))
  }
  # A vector is one row, unless the model reads a single column.
  if (is.atomic(newdata) && is.null(dim(newdata)) && length(inputs) > 1) {
    newdata <- t(newdata)
  }
  send_matrix(newdata, "newdata")
}
