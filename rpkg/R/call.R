# The call that a result keeps. do.call() and bquote() put whole objects into a call, so only what
# could have been typed is kept.

longest_data_expression <- 200

stored_call <- function(call, name, formula) {
  call[[1]] <- as.name(name)
  call$seed <- NULL
  for (argument in names(call)[-1]) {
    call[argument] <- list(stored_argument(call[[argument]], argument, formula))
  }
  call
}

stored_argument <- function(value, argument, formula) {
  if (is.symbol(value) || is.null(value)) {
    return(value)
  }
  if (argument == "formula") {
    return(str2lang(formula))
  }
  keep <- if (argument %in% c("data", "x", "y", beside_roles)) {
    is_short_expression(value)
  } else {
    is_typed(value) || (argument != "budget" && is_plain_data(value))
  }
  if (keep) value else placeholder(argument)
}

is_short_expression <- function(value) {
  (is.call(value) || is_string(value)) && is_typed(value) &&
    nchar(deparse1(value)) <= longest_data_expression
}

placeholder <- function(argument) as.name(paste0("<", argument, ">"))

is_typed <- function(value) {
  if (is.call(value)) {
    return(is.null(attributes(value)) && all(vapply(as.list(value), is_typed, NA)))
  }
  is.symbol(value) || is.null(value) ||
    (is.atomic(value) && length(value) == 1 && is.null(attributes(value)))
}

is_plain_data <- function(value) {
  all(names(attributes(value)) %in% c("names", "class")) &&
    (is.null(value) || is.atomic(value) ||
      (is.list(value) && all(vapply(value, is_plain_data, NA))))
}

formula_text <- function(formula) {
  if (is_string(formula)) {
    formula <- tryCatch(str2lang(formula), error = function(error) {
      stop_input("The formula cannot be read: ", conditionMessage(error))
    })
  }
  if (!is.call(formula) || !identical(formula[[1]], quote(`~`))) {
    stop_input(
      "formula must be a formula, such as y ~ a + b; got ", type_of(formula), ". To fit a ",
      "matrix, name the arguments: x = and y =."
    )
  }
  attributes(formula) <- NULL
  enc2utf8(expression_text(formula))
}

#' Run a private analysis again, with changes
#'
#' **This spends privacy again**: the new result costs its own `epsilon`, on top of the old one's.
#' A `budget` in the original call is charged again. A `seed` is never stored, so the new result
#' is unseeded unless you give one.
#'
#' As with [stats::update()], the data are looked up afresh by the name that the call used. After
#' [do.call()] there is no such name, so pass `data` (or `x` and `y`) and any `budget` again.
#'
#' @param object A result of [privlm()], [privlm_estimate()] or [privlm_select()].
#' @param formula. Changes to the formula, such as `. ~ . - age`.
#' @param ... Arguments to add or replace, by name. `NULL` restores an argument's default.
#' @param evaluate If `FALSE`, return the new call without running it.
#' @return A new result, or a call.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000), b = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a + b, d, epsilon = 1)
#' update(fit, . ~ . - b, epsilon = 2)
#' @export
update.privlm_result <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name.
  check_format(object)
  check_not_refitting(parent.frame())
  call <- object$call
  if (is.null(call)) {
    stop_input("A result from privlm_load() has no call to repeat. Run the analysis anew.")
  }
  if (!missing(formula.)) {
    call$formula <- updated_formula(stats::formula(object), formula.)
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) > 0 && !is_named_list(as.list(changes))) {
    stop_input("Name each argument to change, once, as in update(fit, epsilon = 2).")
  }
  call <- as.call(utils::modifyList(as.list(call), as.list(changes)))
  if (!evaluate) {
    return(call)
  }
  lost <- Filter(function(name) identical(call[[name]], placeholder(name)), names(call)[-1])
  if (length(lost) > 0) {
    stop_input(
      "The result does not keep the value of ", toString(lost), ". Pass it again, as in ",
      "update(fit, ", lost[[1]], " = ...)."
    )
  }
  # The package need not be attached.
  call[[1]] <- call("::", quote(privlm), call[[1]])
  eval(call, parent.frame())
}

updated_formula <- function(old, new) {
  new <- str2lang(formula_text(new))
  # update.formula() would put the terms before | in parentheses, so those after it go apart.
  absorbed <- after_bar(new)
  if (is.null(absorbed)) {
    absorbed <- after_bar(old)
  } else if (!is.null(after_bar(old))) {
    absorbed <- do.call(substitute, list(absorbed, list(. = after_bar(old))))
  }
  updated <- updated_terms(before_bar(old), before_bar(new))
  if (!is.null(absorbed)) {
    updated[[3]] <- call("|", updated[[3]], absorbed)
  }
  updated
}

after_bar <- function(formula) {
  side <- formula[[length(formula)]]
  if (is.call(side) && identical(side[[1]], quote(`|`))) side[[3]]
}

before_bar <- function(formula) {
  if (!is.null(after_bar(formula))) {
    formula[[length(formula)]] <- formula[[length(formula)]][[2]]
  }
  formula
}

# update.formula() cannot expand a dot in the old formula without the data.
updated_terms <- function(old, new) {
  if (!"." %in% all.vars(old)) {
    return(str2lang(formula_text(stats::update.formula(old, stats::as.formula(new)))))
  }
  fill <- function(side, with) do.call(substitute, list(side, list(. = with)))
  response <- if (length(new) == 3) fill(new[[2]], old[[2]]) else old[[2]]
  # A dot leaves out the response, so a former response must not slip into it.
  predictors <- old[[3]]
  for (name in setdiff(all.vars(old[[2]]), c(all.vars(response), all.vars(old[[3]])))) {
    predictors <- call("-", predictors, as.name(name))
  }
  call("~", response, fill(new[[length(new)]], predictors))
}
