"""Derives grades from evidence, the course and the time. Nothing here reads or writes a file."""
