"""What solvers and commands have in common: errors, files, deadlines and compilation."""
