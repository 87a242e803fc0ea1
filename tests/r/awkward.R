# Writes the files that test_file_formats.py reads. Run from this folder, with lubridate.
Sys.setenv(TZ = "Europe/Rome")
patients <- data.frame(
  id = 4:1,
  code = as.character(c(1L, 2L, NA, 100000L)),
  size = as.character(c(0.1, 1e5, NA, 1 / 3)),
  sorted = sort(c(4, 2, 3, 1)),
  last = as.Date("2001-03-27") + c(0, Inf, -Inf, NA),
  diagnosed = as.POSIXct(c("2001-03-27", "2001-12-21", NA, "1965-07-01")),
  region = c("NA", NA, "RM", "Forlì")
)
patients$age <- lubridate::period(year = c(70, 64, 0, NA), month = c(0, 6, 0, 0), day = c(0, 0, 3, 0))
patients$waited <- lubridate::ddays(1:4)
spss <- c("haven_labelled_spss", "haven_labelled")
patients$stage <- structure(c(1, 99, 2, -3), labels = c(Local = 1, Spread = 2, Unknown = 99), na_values = 99, na_range = c(-9, -1), class = spss)
patients$sex <- structure(c("K", "M", "X", "K"), labels = c(Woman = "K", Man = "M"), na_values = "X", class = spss)
saveRDS(patients, "awkward.rds")

# Whatever else a session leaves behind
fit <- lm(id ~ sorted, patients[c("id", "sorted")])
compiled <- compiler::cmpfun(function(x, n = 2) for (k in seq_len(n)) x <- switch(class(x), numeric = x^k, stop("no")))
deep <- Reduce(function(inner, k) new.env(FALSE, inner), 1:1500, emptyenv())
pdf(NULL)
dev.control("enable")
plot(1:3)
drawn <- recordPlot()
others <- list(as.raw(1:3), 1i, sum, `if`, quote(a + b), expression(1), as.environment("package:stats"), new("externalptr"))
suppressWarnings(save(fit, compiled, deep, drawn, others, patients, file = "session.RData", compress = "xz"))
suppressWarnings(save(compiled, others, patients, file = "session_ascii.RData", ascii = TRUE, compress = "xz", version = 2))
saveRDS(data.frame(id = 1:2, seen = as.POSIXct(c("2001-03-27 00:30", "2001-03-28 14:10"))), "unzoned.rds")
