"""Says who the students are, and whose each piece of work and each decision is."""
