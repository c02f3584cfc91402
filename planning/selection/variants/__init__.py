"""The models of phase I beside the paper's own, and the one `select` that leads to them all."""
