seeded_mark <- "SEEDED: not for release"
most_call_lines <- 10

#' @rdname privlm-methods
#' @export
print.privlm_result <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  check_format(x)
  warn_unused("print", ...)
  print_call(x)
  if (inherits(x, "privlm_select")) {
    found <- if (length(x$selected) > 0) toString(encodeString(x$selected)) else "none"
    writeLines(c(paste0("Selected at FDR ", x$fdr, ":"), strwrap(found)))
    for (group in x$groups) {
      members <- toString(encodeString(group))
      writeLines(strwrap(paste("A signal in or near:", members), exdent = 2))
    }
  } else if (inherits(x, "privlm_estimate")) {
    print_coefficients(nonzero(x), "Coefficients that are not zero:", digits)
  } else {
    print_coefficients(x$coefficients, "Coefficients:", digits)
    unidentified <- names(x$coefficients)[is.infinite(x$std.error)]
    if (length(unidentified) > 0) {
      writeLines(strwrap(paste("Not identified at this budget:", listed(unidentified)), exdent = 2))
    }
  }
  if (length(x$absorbed) > 0) {
    writeLines(strwrap(paste("Absorbed:", listed(x$absorbed)), exdent = 2))
  }
  if (!is.null(x$event)) {
    writeLines(encodeString(paste("Event:", x$response, "=", x$event)))
  }
  unit <- if (!is.null(x$unit)) paste("Unit of privacy:", encodeString(x$privacy$unit))
  writeLines(c("", cost_lines(x$privacy), unit, ""))
  invisible(x)
}

cost_lines <- function(privacy) {
  c(paste("Differential privacy:", privacy_text(privacy)), if (privacy$seeded) seeded_mark)
}

nonzero <- function(estimate) estimate$coefficients[estimate$coefficients != 0]

privacy_text <- function(privacy) {
  sprintf("epsilon = %g, delta = %.3g", privacy$epsilon, privacy$delta)
}

print_coefficients <- function(values, title, digits) {
  if (length(values) == 0) {
    return(writeLines("No coefficients"))
  }
  writeLines(title)
  print.default(format(values, digits = digits), print.gap = 2, quote = FALSE)
}

print_call <- function(result) {
  lines <- if (is.null(result$call)) {
    model <- if (is.null(result$formula)) paste(result$response, "on x") else result$formula
    paste("Loaded from a file:", strtrim(encodeString(model), 500))
  } else {
    deparse(result$call, nlines = most_call_lines + 1)
  }
  if (length(lines) > most_call_lines) {
    lines <- c(lines[seq_len(most_call_lines)], "    ...")
  }
  writeLines(c("", "Call:", lines, ""))
}

#' @rdname privlm-methods
#' @export
summary.privlm_result <- function(object, ...) {
  check_format(object)
  if (all(dots_names(...) %in% c("digits", "signif.stars"))) {
    warn_unused("summary", ...)
  } else {
    check_unused("summary", ...)
  }
  fields <- unclass(upgraded(object))
  fields$json <- NULL
  if (inherits(object, "privlm")) {
    fields$coefficients <- cbind(
      Estimate = object$coefficients, `Std. Error` = object$std.error,
      `z value` = object$statistic, `Pr(>|z|)` = object$p.value
    )
  } else if (inherits(object, "privlm_estimate")) {
    fields$coefficients <- cbind(Estimate = nonzero(object))
  }
  structure(fields, class = "summary.privlm_result")
}

#' @rdname privlm-methods
#' @export
print.summary.privlm_result <- function(
    x, digits = NULL, signif.stars = getOption("show.signif.stars"), ...) { # nolint: object_name.
  check_format(x)
  warn_unused("print", ...)
  print_call(x)
  lines <- strsplit(x$report, "\n", fixed = TRUE)[[1]]
  drops_stars <- x$analysis == "fit" && isFALSE(signif.stars)
  if ((!is.null(digits) || drops_stars) && !startsWith(lines[[1]], "No ")) {
    # The report is a title, a table, a blank line, and the rest.
    writeLines(lines[[1]])
    print_table(x, if (is.null(digits)) 4 else digits, !drops_stars)
    lines <- lines[match("", lines):length(lines)]
  }
  writeLines(c(lines, ""))
  invisible(x)
}

print_table <- function(summary, digits, stars) {
  table <- summary$coefficients
  if (summary$analysis == "fit") {
    share <- round(100 * summary$privacy.share)
    table <- cbind(table[, 1:2, drop = FALSE], `Privacy %` = share, table[, 3:4, drop = FALSE])
    stats::printCoefmat(table, digits = digits, signif.stars = stars, cs.ind = 1:2, tst.ind = 4)
  } else if (summary$analysis == "estimate") {
    print(table, digits = digits)
  } else {
    print(summary$candidates, digits = digits, row.names = FALSE)
  }
}
