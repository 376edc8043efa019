"""Derives grades from the evidence and the course."""
