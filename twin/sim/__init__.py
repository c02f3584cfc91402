"""The SimPy model. Its processes write one flat event log."""
