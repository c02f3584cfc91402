"""Branch and bound on a Lagrangian relaxation, for problems in which every customer is served."""
