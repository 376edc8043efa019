"""LTI 1.3: people come from their LMS, and scores go back to it. Nothing here needs Flask."""
