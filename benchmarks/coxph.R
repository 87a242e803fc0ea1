# Seconds for survival's coxph on a cohort in a CSV file, and its coefficient of age.
library(survival)
patients <- read.csv(commandArgs(trailingOnly = TRUE)[1])
fit <- function() coxph(Surv(time_days, dead) ~ age + factor(sex) + factor(stage), patients)
seconds <- median(replicate(11, system.time(fit())[["elapsed"]]))
write.csv(data.frame(seconds, age = coef(fit())[["age"]]), row.names = FALSE)
