"""What the parameters imply for women, with its uncertainty."""
