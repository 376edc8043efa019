"""Rubrics, the marks that staff give by them, and requests to look again."""
