# Write the benchmarks' data from the R packages that carry them into a folder.
suppressMessages({ library(relsurv); library(Epi) })
folder <- commandArgs(trailingOnly = TRUE)[1]
data(colrec, slopop, DMlate)

patients <- with(colrec, data.frame(sex, age_days = age, diagnosed = as.Date(as.numeric(diag), origin = "1960-01-01"),
  time_days = time, dead = stat, stage, site))
write.csv(patients, file.path(folder, "colrec.csv"), row.names = FALSE)
write.csv(DMlate, file.path(folder, "DMlate.csv"), row.names = FALSE, na = "")
saveRDS(slopop, file.path(folder, "slopop.rds"))
