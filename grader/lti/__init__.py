"""What is known of each LMS, and the rules for the people who come from it and their scores."""
