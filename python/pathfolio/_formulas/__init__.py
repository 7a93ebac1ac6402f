"""Formulas: generators and functionals, traced once and handed to the core."""
