"""Results and figures: what a run gives, and how it prints and plots."""
