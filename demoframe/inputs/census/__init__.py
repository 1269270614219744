"""What a census asks of women, by five-year age group: children ever born, and recent births."""
