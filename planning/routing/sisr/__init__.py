"""The default routing search: Christiaens and Vanden Berghe's slack induction by string removals."""
