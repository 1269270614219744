"""What can be wrong with a survey, or out of its sight, and what users are told of it."""
