"""The item master: it ends in plain jobs, demands, weights and costs, so no method sees it."""
