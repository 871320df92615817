"""One module for each question. They import no NumPy until asked to compute, for reports' sake."""
