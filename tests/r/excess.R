# relsurv's piecewise excess-hazard model on excess_cohort.csv, which is simulated.
# Run from this folder: Rscript excess.R   (R 4.2.2, relsurv 2.2-9)
# rsadd takes the population hazard of the day after exit. Nobody here leaves near a birthday, so that is the day's own.
library(relsurv)
patients <- transform(read.csv("excess_cohort.csv"), diagnosed = as.Date(diagnosed))

# The dates are moved as in four_steps.R.
us <- survival::survexp.us
patients$diagnosed <- with(patients, diagnosed - as.POSIXlt(diagnosed - age_days)$yday)
attr(us, "type") <- c(2, 1, 3)

fit <- rsadd(Surv(time_days, dead) ~ agecr + advanced, patients, us, int = c(0, 1, 3, 6), method = "max.lik",
             rmap = list(age = age_days, sex = sex, year = diagnosed), control = glm.control(1e-13, 100))
write.csv(data.frame(term = names(coef(fit)), estimate = coef(fit), se = sqrt(diag(fit$var))), "excess.csv", row.names = FALSE)
