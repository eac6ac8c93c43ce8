# Sending data to the core as raw bytes. How a column is sent depends on its class alone, and no
# value in it may cause an error or a warning.

# Pieces of 8 MB are the quickest to convert.
cells_per_piece <- 2^20

new_buffer <- function(count) core()$Buffer(as.double(count))

append_cells <- function(buffer, cells) {
  count <- length(cells)
  for (piece in seq_len(ceiling(count / cells_per_piece))) {
    range <- ((piece - 1) * cells_per_piece + 1):min(piece * cells_per_piece, count)
    buffer$append(writeBin(as.double(.subset(cells, range)), raw()))
  }
  buffer
}

as_names <- function(names) {
  names <- as.character(names)
  as.list(enc2utf8(replace(names, is.na(names), "NA")))
}

# Only the columns named in `needed` are sent; the others are named.
send_frame <- function(data, needed = names(data), fitting = TRUE) {
  names <- as.character(unlist(as_names(names(data))))
  is_sent <- names %in% unlist(as_names(needed))
  rows <- nrow(data)
  columns <- Map(as_column, .subset(data, is_sent), names[is_sent], rows, fitting)
  buffer <- new_buffer(as.double(rows) * length(columns))
  per_piece <- max(1, cells_per_piece %/% max(rows, 1))
  for (group in split(columns, (seq_along(columns) - 1) %/% per_piece)) {
    append_cells(buffer, unlist(lapply(group, cells_of), use.names = FALSE))
  }
  list(
    kind = "frame", rows = rows, cells = buffer,
    columns = unname(lapply(columns, describe_column)),
    names = as.list(names[is_sent]), unsent = as.list(names[!is_sent])
  )
}

as_column <- function(column, name, rows, fitting) {
  refuse <- function(...) stop_input("Column ", quoted(name), " ", ...)
  if (inherits(column, "POSIXlt")) {
    column <- as.POSIXct(column)
  }
  if (inherits(column, "integer64")) {
    refuse("has class integer64. Convert it with as.numeric().")
  }
  if (!typeof(column) %in% c("double", "integer", "logical", "character")) {
    refuse("has type ", typeof(column), ". Convert it to numbers or to text, or leave it out.")
  }
  if (length(column) != rows) {
    refuse("holds several columns. Make each a column of its own, or pass the matrix as x.")
  }
  if (fitting && !is.null(attr(column, "contrasts"))) {
    refuse(
      "has contrasts of its own, which privlm cannot apply. Set them to NULL, and choose a ",
      "baseline with relevel()."
    )
  }
  without_missing_codes(column)
}

# haven keeps SPSS's codes for "missing" among the values, and declares them in attributes.
without_missing_codes <- function(column) {
  if (!inherits(column, c("haven_labelled_spss", "labelled_spss"))) {
    return(column)
  }
  cells <- as.vector(unclass(column))
  is_code <- cells %in% attr(column, "na_values", exact = TRUE)
  range <- attr(column, "na_range", exact = TRUE)
  if (length(range) == 2) {
    # Text is compared as bytes, since collating a cell that is not valid text would raise.
    places <- if (is.character(cells)) byte_ranks(c(range, cells)) else c(range, cells)
    is_code <- is_code | (places >= places[[1]] & places <= places[[2]])[-(1:2)] %in% TRUE
  }
  replace(cells, is_code, NA)
}

byte_ranks <- function(text) {
  text <- enc2utf8(text)
  Encoding(text) <- "bytes"
  match(text, sort(unique(text), method = "radix"))
}

cells_of <- function(column) {
  if (is.character(column)) ifelse(is.na(unclass(column)), NA_real_, 0) else unclass(column)
}

describe_column <- function(column) {
  if (is.factor(column)) {
    return(list(kind = "factor", levels = level_names(column), ordered = is.ordered(column)))
  }
  if (is.character(column)) {
    text <- enc2utf8(as.vector(unclass(column)))
    return(list(kind = "text", bytes = writeBin(text, raw(), useBytes = TRUE)))
  }
  if (inherits(column, "difftime")) {
    return(list(kind = "double", unit = toString(attr(column, "units"))))
  }
  if (inherits(column, "Date")) {
    return(list(kind = "date"))
  }
  list(kind = if (inherits(column, "POSIXct")) "time" else typeof(column))
}

level_names <- function(column) {
  levels <- levels(column)
  # addNA() makes NA a level, which lm() calls "NA".
  if (anyNA(levels) && "NA" %in% levels) {
    levels[is.na(levels)] <- "<NA>"
  }
  as_names(levels)
}

send_matrix <- function(x, argument, names = colnames(x)) {
  if (inherits(x, "sparseMatrix")) {
    return(send_sparse(x, names))
  }
  if (inherits(x, "Matrix")) {
    x <- as.matrix(x)
  }
  if (is.null(dim(x))) {
    x <- without_missing_codes(x)
  }
  if (!is_numeric_matrix(x)) {
    stop_input(
      argument, " must be a numeric matrix, a sparse Matrix or a data frame; got ", type_of(x),
      ". Text and factors go in a data frame."
    )
  }
  list(
    kind = if (is.logical(x)) "logical" else "dense", rows = NROW(x), width = NCOL(x),
    names = if (!is.null(names)) as_names(names), cells = append_cells(new_buffer(length(x)), x)
  )
}

is_numeric_matrix <- function(x) {
  (is.numeric(x) || is.logical(x)) && !inherits(x, "integer64") && length(dim(x)) <= 2
}

send_sparse <- function(x, names) {
  for (form in c("dMatrix", "generalMatrix", "CsparseMatrix")) {
    x <- methods::as(x, form)
  }
  list(
    kind = "sparse", rows = nrow(x), width = ncol(x), names = if (!is.null(names)) as_names(names),
    i = writeBin(x@i, raw()), p = writeBin(x@p, raw()),
    cells = append_cells(new_buffer(length(x@x)), x@x)
  )
}

type_of <- function(value) {
  paste0("an object of class ", quoted(class(value)[[1]]), " and type ", typeof(value))
}

# Columns without a name are numbered from 1, as lm() numbers those of a matrix x.
predictor_names <- function(x) {
  names <- colnames(x)
  numbered <- sprintf("x%d", seq_len(NCOL(x)))
  if (is.null(names)) numbered else ifelse(is.na(names) | !nzchar(names), numbered, names)
}
