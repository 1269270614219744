"""What all tables by age share: intervals, counts that add up, and the slips in them."""
