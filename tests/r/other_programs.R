# Writes two files that test_file_formats.py reads. Run from this folder.
Sys.setenv(TZ = "America/New_York")
saveRDS(data.frame(id = 1:2, seen = as.POSIXct(c("2001-01-15 12:00", "2001-07-15 12:00"))), "noon.rds")

patients <- data.frame(
  id = 1:3,
  sex = factor(c("female", "male", NA)),
  age = c(70.5, NA, 64.25),
  site = c("colon", "anus", "rectum"),
  dead = c(TRUE, FALSE, NA)
)
foreign::write.dta(patients, "stata7.dta")
