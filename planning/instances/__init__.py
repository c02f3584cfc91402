"""Problems to solve: the paper's generator, and readers of benchmark files."""
