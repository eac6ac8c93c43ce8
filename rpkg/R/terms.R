#' @rdname privlm-methods
#' @importFrom stats terms
#' @export
terms.privlm_result <- function(x, ...) {
  check_has_errors(x)
  check_unused("terms", ...)
  variables <- lapply(layout_of(x)$variables, lapply, as_expression)
  terms_from(response_of(x), variables, has_intercept(x) || length(x$absorbed) > 0)
}

#' @export
labels.privlm <- function(object, ...) {
  check_unused("labels", ...)
  attr(stats::terms(object), "term.labels")
}

#' @importFrom stats variable.names
#' @export
variable.names.privlm_result <- function(object, ...) {
  check_unused("variable.names", ...)
  names(stats::coef(object))
}

# Each term is a list of expressions. They may come from a file, and are never evaluated here.
terms_from <- function(response, terms, intercept = TRUE) {
  joined <- function(operator, parts) Reduce(function(a, b) call(operator, a, b), parts)
  products <- lapply(terms, joined, operator = ":")
  constant <- if (!intercept) list(0) else if (length(terms) == 0) list(1)
  formula <- call("~", response, joined("+", c(constant, products)))
  stats::terms(structure(formula, class = "formula", .Environment = globalenv()), keep.order = TRUE)
}

as_expression <- function(label) tryCatch(str2lang(label), error = function(error) as.name(label))

response_of <- function(result) {
  formula <- tryCatch(stats::formula(result), privlm_error = function(error) NULL)
  if (is.null(formula)) as.name(result$response) else formula[[2]]
}

has_intercept <- function(fit) identical(names(fit$coefficients)[1], "(Intercept)")

# The reported terms: their `labels`, `variables`, `positions` among the coefficients and whether
# each is `whole`; and the levels of their `factors`.
layout_of <- function(fit) described_part(fit, "layout")

# The term of each coefficient, with 0 for the intercept.
assignment <- function(fit, layout) {
  terms <- rep(seq_along(layout$positions), lengths(layout$positions))
  replace(integer(length(fit$coefficients)), unlist(layout$positions), terms)
}

# Which terms contain all the variables of `variables`, and more.
containing <- function(layout, variables) {
  contains <- function(other) length(other) > length(variables) && all(variables %in% other)
  which(vapply(layout$variables, contains, NA))
}
