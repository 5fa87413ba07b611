"""The experiments of the C-sync paper, and the project's own targets, as tables and figures."""
