# Processor seconds for Epi's simLexis to follow 10,000 men of the diabetes register for ten years, and where they end.
suppressMessages({ library(Epi); library(splines) })
register <- subset(read.csv(commandArgs(trailingOnly = TRUE)[1], stringsAsFactors = TRUE), dox > dodm)
whole <- with(register, Lexis(list(per = dodm, age = dodm - dobth, tfd = 0), list(per = dox), data = register,
  exit.status = factor(ifelse(is.na(dodth), "Alive", "Dead")), notes = FALSE))
rows <- splitLexis(cutLexis(whole, whole$doins, "per", "Insulin", new.scale = "since"), 1:15, "tfd")
model <- function(from, to, terms) {
  at_risk <- as.data.frame(rows)[rows$lex.Cst == from, ]
  at_risk$event <- at_risk$lex.Xst == to
  glm(reformulate(c(terms, "ns(age, df = 4)", "sex", "offset(log(lex.dur))"), "event"), poisson, at_risk)
}
duration <- "ns(tfd, df = 4)"
rates <- list(
  Alive = list(Insulin = model("Alive", "Insulin", duration), Dead = model("Alive", "Dead", duration)),
  Insulin = list(Dead = model("Insulin", "Dead", c("ns(since, df = 4)", "I(tfd - since)"))))

start <- subset(rows, sex == "M" & lex.Cst == "Alive" & tfd == 0)[1, c(timeScales(rows), "lex.Cst", "sex")]
start$age <- 60
attr(start, "time.scales") <- timeScales(rows)
attr(start, "time.since") <- attr(rows, "time.since")
set.seed(1)
time <- system.time(lives <- simLexis(rates, start, N = 10000, t.range = 10))
shares <- nState(lives, 9.9, 0, "tfd")[1, ] / 10000
write.csv(data.frame(seconds = time[["user.self"]] + time[["sys.self"]], t(shares)), row.names = FALSE)
