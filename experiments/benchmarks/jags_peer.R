# The JAGS side of jags_peer.py, which writes the input files and runs this in their folder.
# Arguments: CPU seconds in all, and the number of chains.
suppressMessages(library(rjags))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
budget <- arguments[1]
chains <- arguments[2]

code <- "model {
  log_colonization ~ dnorm(0, 0.1)
  log_extinction ~ dnorm(0, 0.1)
  for (n in 1:2) {
    gain[n] ~ dnorm(0, 0.1)
    loss[n] ~ dnorm(0, 0.1)
  }
  detection ~ dunif(0, 1)
  initial ~ dunif(0, 1)
  decay ~ dunif(0.00001, 0.5)
  colonization <- exp(log_colonization)
  extinction <- exp(log_extinction)
  scale <- 1 / decay

  for (i in 1:pools) {
    weight[i, i] <- 0
    for (j in 1:(i - 1)) {
      weight[i, j] <- exp(-decay * distance[i, j])
      weight[j, i] <- weight[i, j]
    }
  }
  divisor <- sum(weight) / pools
  for (i in 1:pools) {
    b[i] <- exp(log_colonization + inprod(gain, habitat[i, ])) / divisor
    e[i] <- exp(log_extinction + inprod(loss, habitat[i, ]))
    x[i, 1] ~ dbern(initial)
  }
  for (t in 2:times) {
    pressure[1:pools, t] <- weight %*% x[, t - 1]
    for (i in 1:pools) {
      c[i, t] <- b[i] * pressure[i, t]
      quiet[i, t] <- exp(-c[i, t] - e[i])
      x[i, t] ~ dbern(x[i, t - 1] * quiet[i, t] + (1 - quiet[i, t]) * c[i, t] / (c[i, t] + e[i]))
    }
  }
  for (v in 1:length(seen)) {
    seen[v] ~ dbern(detection * x[pool[v], time[v]])
  }
}"

visits <- read.csv("jags-visits.csv")
distance <- as.matrix(read.table("jags-distances.txt"))
pools <- nrow(distance)
known <- matrix(NA, pools, max(visits$time))
known[as.matrix(visits[visits$seen == 1, c("pool", "time")])] <- 1
data <- c(as.list(visits), list(
  x = known, pools = pools, times = ncol(known), distance = distance,
  habitat = as.matrix(read.csv("jags-pools.csv"))
))
drawn <- as.matrix(read.csv("jags-starts.csv", check.names = FALSE))
starts <- lapply(seq_len(chains), function(chain) {
  state <- as.matrix(read.table(sprintf("jags-start-%d.txt", chain)))
  value <- function(...) unname(drawn[chain, c(...)])
  list(
    x = ifelse(is.na(known), state, NA), decay = 1 / value("scale"),
    log_colonization = log(value("colonization")), log_extinction = log(value("extinction")),
    gain = value("gain[1]", "gain[2]"), loss = value("loss[1]", "loss[2]"),
    detection = value("detection"), initial = value("initial"),
    .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain
  )
})

used <- function() sum(proc.time()[1:2])
model <- jags.model(textConnection(code), data, starts, n.chains = chains, n.adapt = 0, quiet = TRUE)
while (used() < 0.2 * budget) adapt(model, 10, progress.bar = "none")
invisible(adapt(model, 0, end.adaptation = TRUE))

watched <- c("colonization", "extinction", "gain", "loss", "detection", "initial", "scale")
began <- used()
draws <- NULL
while (is.null(draws) || used() < budget) {
  more <- coda.samples(model, watched, 20, progress.bar = "none")
  for (chain in seq_len(chains)) draws <- rbind(draws, cbind(as.matrix(more[[chain]]), chain))
}
write.csv(cbind(draws, seconds = used() - began), "jags-jags.csv", row.names = FALSE)
