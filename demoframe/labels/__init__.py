"""Ages, parities, periods and numbers, from text."""
